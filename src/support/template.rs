//! A sentence with `{}` for each of its figures, so that one text serves to write it and to read it.

#[derive(Clone, Copy)]
pub(crate) struct Template<const N: usize>(pub &'static str);

impl<const N: usize> Template<N> {
    pub fn fill(self, figures: [&dyn std::fmt::Display; N]) -> String {
        let figures = figures.map(ToString::to_string).into_iter().chain([String::new()]);
        self.0.split("{}").zip(figures).map(|(words, figure)| words.to_owned() + &figure).collect()
    }

    /// The figures of `text`, if it has this wording. Each but the last is as short as can be.
    pub fn read(self, text: &str) -> Option<[&str; N]> {
        let words = Vec::from_iter(self.0.split("{}"));
        let mut rest = text.strip_prefix(words[0])?.strip_suffix(words[N])?;
        let mut figures = [""; N];
        for (figure, words) in figures.iter_mut().zip(&words[1..N]) {
            (*figure, rest) = rest.split_once(words)?;
        }
        figures[N - 1] = rest;
        Some(figures)
    }

    /// Reads the fields as numbers. NaN is not one.
    pub fn numbers(self, text: &str) -> Option<[f64; N]> {
        let numbers = self.read(text)?.map(|figure| figure.parse().unwrap_or(f64::NAN));
        numbers.iter().all(|number| !number.is_nan()).then_some(numbers)
    }
}
