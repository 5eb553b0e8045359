//! An ordinary program, with sphgrid's error as a std error.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("{}", host::mapped_mass(&mut vec![0; host::MEMORY_BYTES])?);
    Ok(())
}
