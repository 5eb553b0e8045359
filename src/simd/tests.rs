//! Every back end against scalar arithmetic.

use core::array::from_fn;

use super::*;

struct AgainstScalars {
    is_fused: bool,
}

impl Job for AgainstScalars {
    fn run<V: Vector>(self) {
        in_f32::<V>();
        in_f64::<V>(self.is_fused);
        in_eight_lanes::<V::Eight>();
    }
}

#[test]
fn every_back_end_matches_scalar_arithmetic() {
    for simd in Backend::ALL.iter().flat_map(|&named| Simd::choose(named, Simd::detect)) {
        simd.run(AgainstScalars { is_fused: simd != Simd::PORTABLE });
    }
}

fn in_f32<W: Vector>() {
    let (a, b): ([f32; 16], [f32; 16]) = (from_fn(|i| 0.75 * i as f32 - 4.0), from_fn(|i| (7 * i % 5 + 1) as f32));
    let (x, y) = (W::load(&a), W::load(&b));
    let agrees = |got: W, rule: &dyn Fn(f32, f32) -> f32| (0..W::LANES).all(|i| got.lanes()[i] == rule(a[i], b[i]));
    assert!(agrees((x + y) * x - x / y, &|a, b| (a + b) * a - a / b));
    assert!(agrees(x.mul_add(y, x.abs()), &|a, b| a * b + a.abs()));
    assert!(agrees(x.min(y), &f32::min) && agrees(x.max(y), &f32::max) && agrees(x.floor(), &|a, _| libm::floorf(a)));
    assert!(agrees(W::splat(f32::NAN).min(y), &|_, b| b) && agrees(W::splat(f32::NAN).max(y), &|_, b| b));
    assert!(agrees(W::from_fours(|four| &a.as_chunks().0[four]), &|a, _| a));
    assert!(agrees(x.within(y), &|a, b| a.clamp(-b, b)) && agrees(x.negated(), &|a, _| -a));
    assert!(agrees(x.polynomial(&[y, x, y]), &|a, b| b + a * a + b * a * a));
    let counting: [W; 10] = from_fn(|power| W::splat(power as f32));
    assert!(agrees(
        y.polynomial(&counting),
        &|_, b| (0..10).rev().fold(0.0, |sum, k| sum * f64::from(b) + f64::from(k)) as f32
    ));
    assert!(agrees(x.horner(&[1.0, 2.0, 4.0]), &|a, _| 1.0 + 2.0 * a + 4.0 * a * a));
    assert!(agrees(x.select_below(y, y, x), &|a, b| if a < b { b } else { a }));
    assert!(agrees((y * y).sqrt().times_sign(x), &|a, b| b.copysign(a)));
    assert!(agrees(x.at_least_where(W::splat(0.5), y, W::splat(4.0)), &|a, b| if b < 4.0 { a.max(0.5) } else { 0.0 }));
    assert!(agrees(x.keep_negative(y), &|a, b| if a < 0.0 { b } else { 0.0 }));
    assert!(agrees(x.keep_below(y, y), &|a, b| if a < b { b } else { 0.0 }));
    assert!(agrees(x.positive_where(y, W::splat(4.0)), &|a, b| if a > 0.0 && b < 4.0 { a } else { 0.0 }));
    assert!(agrees((y * y).into_index().look_up(&from_fn(|i| 1.0 + i as f32)), &|_, b| 1.0 + b * b));
    assert_eq!((x.sum(), y.largest()), (a[..W::LANES].iter().sum(), 5.0));

    assert!(x.is_any_below(W::splat(-3.9)) && !x.is_any_below(W::splat(-4.0)));
    let mut whole = [99; 16];
    x.floor().store_whole(&mut whole);
    assert!((0..W::LANES).all(|i| whole[i] == libm::floorf(a[i]) as i32));

    let turned = W::transpose_fours(from_fn(|row| W::load(&a.map(|a| a + 100.0 * row as f32))));
    for (column, lane) in (0..4).flat_map(|column| (0..W::LANES).map(move |lane| (column, lane))) {
        assert_eq!(turned[column].lanes()[lane], a[lane / 4 * 4 + column] + 100.0 * (lane % 4) as f32);
    }

    let mut cubics: Cubics = Cubics { by_power: [0.0; 128], by_piece: [0.0; 128] };
    Cubics::fit(core::array::from_mut(&mut cubics), |s| [libm::sqrt(s)]);
    for first in [0.01, 0.02, 0.1, 0.3] {
        let s: [f32; 16] = from_fn(|i| first * (1.0 + 0.14 * i as f32));
        let got = Cubics::argument(W::load(&s)).cubic(cubics.coefficients::<W>());
        assert!((0..W::LANES).all(|i| (got.lanes()[i] - libm::sqrtf(s[i])).abs() < 2e-6));
    }
}

fn in_f64<W: Vector>(is_fused: bool) {
    let (a, b) = ([-2.5f32, -1.0, -0.25, 0.0, 0.75, 1.0, 3.5, 64.0], [4.0f32, -2.0, 0.5, 1.0, 0.5, 1.0, -8.0, 2.0]);
    let mut cells = [0.1, 0.2, 0.3, 0.4];
    W::add_scaled(&mut cells, &[1.0, 3.0, 0.0, 7.0], 1.1);
    assert_eq!(
        cells,
        [(0.1, 1.0), (0.2, 3.0), (0.3, 0.0), (0.4, 7.0)].map(|(cell, weight)| W::plus_scaled(cell, weight, 1.1))
    );
    assert_eq!(W::plus_scaled(1.0, 3.0, 0.5), 2.5);
    let (p, q) = (a.map(f64::from), b.map(f64::from));
    assert_eq!(W::plus_times(p, 0.1, q), from_fn(|i| p[i] + 0.1 * q[i]));
    assert_eq!(W::at_least_within(p, 0.25, 0.5, q), [0.25, 0.0, 0.0, 0.25, 0.0, 1.0, 0.0, 64.0]);

    // (1 + e)(1 - e) - 1 is -e^2, which is lost if the product is rounded.
    let (e, fine) = (f32::EPSILON, f64::EPSILON / 4.0);
    let single = W::splat(1.0 + e).mul_add(W::splat(1.0 - e), W::splat(-1.0));
    assert_eq!(single.lanes()[W::LANES - 1], if is_fused { -e * e } else { 0.0 });
    assert_eq!(W::plus_scaled(-1.0, 3.0, 1.0 / 3.0), if is_fused { -fine } else { 0.0 });
}

fn in_eight_lanes<V: Vector>() {
    let (whole, fractions) = eight::split(V::load(&[-2.5, -1.0, -0.25, 0.0, 0.75, 1.0, 3.5, 64.0]));
    assert_eq!(whole, [-3, -1, -1, 0, 0, 1, 3, 64]);
    assert_eq!(eight::array(fractions), [0.5, 0.0, 0.75, 0.0, 0.75, 0.0, 0.5, 0.0]);
    let rows: [Lanes; LANES] = from_fn(|j| from_fn(|i| (10 * j + i) as f32));
    for first in [0, 4] {
        let columns = eight::columns::<V>(rows.each_ref(), first);
        assert_eq!(columns.map(eight::array), from_fn(|i| from_fn(|j| rows[j][first + i])));
    }
}
