//! Round numbers, and how they are written.

/// The least of 1, 2 and 5 times a power of ten that is not below `value`.
pub fn round_up(value: f64) -> f64 {
    let power = 10f64.powf(value.log10().floor());
    power * [1.0, 2.0, 5.0].into_iter().find(|digit| digit * power >= value * (1.0 - 1e-9)).unwrap_or(10.0)
}

/// Numbers that stand side by side, all written one way: plainly if all are short, and else with powers of ten.
pub fn written(values: &[f64]) -> Vec<String> {
    // This drops the rounding of a sum such as 0.1 + 0.2, and the sign of a zero.
    let rounded: Vec<f64> = values.iter().map(|value| format!("{value:.9e}").parse().unwrap_or(*value) + 0.0).collect();
    let are_short = rounded.iter().all(|value| *value == 0.0 || (1e-3..1e4).contains(&value.abs()));
    let text = |value: &f64| match format!("{value:e}").split_once('e') {
        Some((one @ ("1" | "-1"), power)) if !are_short => format!("{one}0^{{{power}}}"),
        Some((digits, power)) if !are_short && *value != 0.0 => format!("{digits}×10^{{{power}}}"),
        _ => value.to_string(),
    };
    rounded.iter().map(|value| text(value).replace('-', "−")).collect()
}

/// `value` to the place that gives `largest` four figures, so that a running number keeps its length.
pub fn running(value: f64, largest: f64) -> String {
    if (1e-2..1e4).contains(&largest) {
        let decimals = (3.0 - (largest * (1.0 + 1e-6)).log10().floor()).clamp(0.0, 4.0) as usize;
        format!("{value:.decimals$}").replace('-', "−")
    } else {
        written(&[format!("{value:.3e}").parse().unwrap_or(value)]).concat()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_numbers_of_one_bar_are_written_alike() {
        assert_eq!(written(&[1e-4, 1e-3, 0.01]), ["10^{−4}", "10^{−3}", "10^{−2}"]);
        assert_eq!(written(&[-0.1, -0.0, 0.1 + 0.2]), ["−0.1", "0", "0.3"]);
        assert_eq!(written(&[-1e4, 0.0, 5e3, 1.5e4]), ["−10^{4}", "0", "5×10^{3}", "1.5×10^{4}"]);
        assert_eq!(written(&[1.00001, 1.00002]), ["1.00001", "1.00002"]);
        assert_eq!([running(2.0, 282.0), running(183_512.0, 183_512.0)], ["2.0", "1.835×10^{5}"]);
    }
}
