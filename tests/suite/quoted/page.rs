//! Finds quoted figures on a page of the manual, and those that nothing has checked.

use std::fs;
use std::ops::Range;

use crate::common::project;

pub struct Page {
    name: String,
    text: String,
    /// The stretches of the text that have been checked.
    checked: Vec<Range<usize>>,
}

/// A stretch of text that fits a pattern, with the figure at each `#`.
struct Passage {
    place: Range<usize>,
    figures: Vec<String>,
}

impl Page {
    pub fn read(name: &str) -> Self {
        Self::new(name, &fs::read_to_string(project(name)).unwrap())
    }

    fn new(name: &str, text: &str) -> Self {
        Self {
            name: name.to_owned(),
            text: text.to_owned(),
            checked: Vec::new(),
        }
    }

    /// Asserts that one passage fits the pattern, in which each `#` stands for a figure and a space
    /// also for a line break. Each figure must be its value, rounded to the digits that it shows.
    #[track_caller]
    pub fn quotes(&mut self, pattern: &str, values: &[f64]) {
        let name = &self.name;
        let text = self.text.replace('\n', " ");
        let starts = text.char_indices().map(|(start, _)| start);
        let mut passages: Vec<Passage> = starts
            .filter_map(|start| passage_at(&text, start, pattern))
            .collect();
        assert_eq!(passages.len(), 1, "passages in {name} like: {pattern}");

        let Passage { place, figures } = passages.remove(0);
        assert_eq!(figures.len(), values.len(), "values for: {pattern}");
        let right_figures: Vec<String> = figures
            .iter()
            .zip(values)
            .map(|(figure, &value)| rounded_like(figure, value))
            .collect();
        assert_eq!(figures, right_figures, "in {name}: {pattern}");
        self.checked.push(place);
    }

    /// Asserts that the page makes a claim in these words, and that the claim is true.
    #[track_caller]
    pub fn claims(&mut self, words: &str, is_true: bool) {
        self.quotes(words, &[]);
        assert!(is_true, "{} wrongly says: {words}", self.name);
    }

    /// Passes over numbers that are not from `results/`, such as settings.
    #[track_caller]
    pub fn mentions(&mut self, words: &str) {
        self.quotes(words, &[]);
    }

    /// The text from a heading to the next one of the second level.
    pub fn section(&self, heading: &str) -> Range<usize> {
        let start = self.text.find(&format!("\n## {heading}")).unwrap() + 1;
        let rest = &self.text[start..];
        start..start + rest.find("\n## ").unwrap_or(rest.len())
    }

    /// The cells of each table row, from this column on. The first column is 0.
    pub fn cells_from(&self, column: usize) -> Vec<Range<usize>> {
        let mut places = Vec::new();
        let mut start = 0;
        for line in self.text.split_inclusive('\n') {
            if let Some((offset, _)) = line.match_indices('|').nth(column) {
                places.push(start + offset..start + line.len());
            }
            start += line.len();
        }
        places
    }

    /// Asserts that each decimal and each percentage in this place has been checked.
    #[track_caller]
    pub fn assert_all_checked(&self, place: Range<usize>) {
        for (offset, _) in self.text[place.clone()].match_indices(['.', '%']) {
            let position = place.start + offset;
            let (before, after) = self.text.split_at(position);
            let is_figure = before.ends_with(is_digit)
                && (after.starts_with('%') || after[1..].starts_with(is_digit));
            let is_checked = self.checked.iter().any(|each| each.contains(&position));
            let line = before.lines().count();
            assert!(
                is_checked || !is_figure,
                "no test holds a figure on line {line} of {}",
                self.name
            );
        }
    }
}

fn is_digit(character: char) -> bool {
    character.is_ascii_digit()
}

fn passage_at(text: &str, start: usize, pattern: &str) -> Option<Passage> {
    let mut literals = pattern.split('#');
    let mut rest = text[start..].strip_prefix(literals.next()?)?;
    let mut figures = Vec::new();
    for literal in literals {
        let figure = leading_figure(rest)?;
        rest = rest[figure.len()..].strip_prefix(literal)?;
        figures.push(figure.to_owned());
    }
    let place = start..text.len() - rest.len();
    Some(Passage { place, figures })
}

/// The number with which the text starts, without a full stop that follows it.
fn leading_figure(text: &str) -> Option<&str> {
    let after = text.trim_start_matches(|character| is_digit(character) || character == '.');
    let figure = text[..text.len() - after.len()].trim_end_matches('.');
    figure.starts_with(is_digit).then_some(figure)
}

fn rounded_like(figure: &str, value: f64) -> String {
    let decimals = figure.split_once('.').map_or(0, |(_, digits)| digits.len());
    format!("{value:.decimals$}")
}

fn example() -> Page {
    Page::new(
        "example",
        "TV has 0.186, which is\n12% more. Ours has 0.05.",
    )
}

#[test]
fn rounded_figures_pass() {
    let mut page = example();
    page.quotes("TV has #, which is #% more", &[0.1856, 12.4]);
    page.quotes("Ours has #.", &[0.054]);
    page.assert_all_checked(0..page.text.len());
}

#[test]
#[should_panic(expected = "0.185")]
fn a_wrong_last_digit_fails() {
    example().quotes("TV has #,", &[0.1854]);
}

#[test]
#[should_panic(expected = "line 2")]
fn a_figure_that_nothing_checks_fails() {
    let mut page = example();
    page.quotes("TV has #,", &[0.186]);
    page.quotes("Ours has #.", &[0.05]);
    page.assert_all_checked(0..page.text.len());
}
