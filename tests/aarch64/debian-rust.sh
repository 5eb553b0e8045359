#!/bin/sh
# Makes DIRECTORY/rustc, a Rust compiler that has the standard library for 64-bit Arm, without rustup's servers.
# Usage: debian-rust.sh DIRECTORY, or debian-rust.sh --needs to print the one package that must be installed first.
#
# Debian's compiler comes with the library's source. Its packages conflict with rustup, so they are only unpacked.
set -eu
target=aarch64-unknown-linux-gnu

depends_on() {
    apt-cache depends "$1" | sed -n "s/^ *Depends: \($2.*\)/\1/p"
}
runtime=$(depends_on libstd-rust-web-dev libstd-rust-web-)
llvm=$(depends_on "$runtime" libllvm)
[ "$1" != --needs ] || exec echo "$llvm"
if [ "$(dpkg-query -W -f='${db:Status-Status}' "$llvm" 2>/dev/null)" != installed ]; then
    echo "Debian's Rust needs its LLVM: apt-get install $llvm" >&2
    exit 1
fi

mkdir -p "$1"
home=$(cd "$1" && pwd)
rm -rf "$home/usr" "$home/scratch"
mkdir -p "$home/scratch/src"
cd "$home/scratch"
apt-get download -qq rustc-web libstd-rust-web-dev "$runtime" rust-web-src
for package in rustc-web*.deb libstd*.deb; do dpkg -x "$package" "$home"; done
dpkg --fsys-tarfile rust-web-src*.deb | tar -x -C "$home" --wildcards './usr/src/*/library' './usr/lib/rustlib'

cat >"$home/rustc.partial" <<END
#!/bin/sh
LD_LIBRARY_PATH="$home/usr/lib:$home/usr/lib/$(cc -dumpmachine)" exec "$home/usr/bin/rustc" --sysroot "$home/usr" "\$@"
END
chmod +x "$home/rustc.partial"

# Building an empty crate leaves the standard library. Link-time optimisation will need its bitcode. Optimising
# it would triple the time, and the code that matters to us is generic or inlined.
printf '[package]\nname = "empty"\nedition = "2024"\n[workspace]\n' >Cargo.toml
touch src/lib.rs
RUSTC="$home/rustc.partial" RUSTC_BOOTSTRAP=1 RUSTFLAGS="-Copt-level=0 -Cembed-bitcode=yes --cap-lints=allow" \
    "${CARGO:-cargo}" build --release --target $target --target-dir target -Zbuild-std=std,panic_abort,panic_unwind,test
mkdir -p "$home/usr/lib/rustlib/$target/lib"
find target/$target \( -name '*.rlib' -o -name '*.rmeta' \) ! -name 'libempty*' \
    -exec cp {} "$home/usr/lib/rustlib/$target/lib" \;

cd "$home"
rm -rf scratch
mv rustc.partial rustc
