//! The brackets of well-known text (WKT), in any version and dialect, as a tree.

use std::iter::Peekable;
use std::str::Chars;

use crate::error::{Error, Result, require};

/// The parser recurses on brackets, so their depth is limited. Real text has fewer than ten levels.
const DEEPEST: usize = 32;

/// A keyword and what its brackets hold.
#[derive(Debug, Default)]
pub(super) struct Node {
    /// In capitals.
    pub keyword: String,
    /// Its texts, numbers and bare words, in order.
    pub values: Vec<String>,
    pub children: Vec<Node>,
}

impl Node {
    /// Reads the first node of a text. ESRI puts a vertical system after it.
    pub fn parse(text: &str) -> Result<Self> {
        let mut characters = text.chars().peekable();
        let keyword = word(&mut characters);
        require!(
            matches!(characters.next(), Some('[' | '(')),
            "it is not well-known text, which starts like PROJCS["
        );
        Self::parse_inside(&keyword, &mut characters, 0)
    }

    fn parse_inside(keyword: &str, rest: &mut Peekable<Chars>, depth: usize) -> Result<Self> {
        require!(
            depth < DEEPEST,
            "its brackets are nested past the limit of {DEEPEST}"
        );
        let mut node = Self {
            keyword: keyword.to_uppercase(),
            ..Self::default()
        };
        loop {
            match rest.peek() {
                None => return Err(Error::input("its text ends before its brackets close")),
                Some(']' | ')') => {
                    rest.next();
                    return Ok(node);
                }
                Some('"') => node.values.push(quoted(rest)),
                Some(&next) if next == ',' || next.is_whitespace() => {
                    rest.next();
                }
                Some(_) => {
                    let word = word(rest);
                    if rest.next_if(|next| matches!(next, '[' | '(')).is_some() {
                        node.children
                            .push(Self::parse_inside(&word, rest, depth + 1)?);
                    } else {
                        node.values.push(word);
                    }
                }
            }
        }
    }

    pub fn is(&self, keywords: &[&str]) -> bool {
        keywords.contains(&self.keyword.as_str())
    }

    pub fn all<'a>(&'a self, keywords: &'a [&str]) -> impl Iterator<Item = &'a Self> {
        self.children.iter().filter(|child| child.is(keywords))
    }

    pub fn child(&self, keywords: &[&str]) -> Option<&Self> {
        self.children.iter().find(|child| child.is(keywords))
    }

    pub fn required(&self, keywords: &[&str]) -> Result<&Self> {
        self.child(keywords)
            .ok_or_else(|| Error::input(format!("its {} has no {}", self.keyword, keywords[0])))
    }

    pub fn text(&self, index: usize) -> &str {
        self.values.get(index).map_or("", String::as_str)
    }

    pub fn name(&self) -> &str {
        self.text(0)
    }

    pub fn number(&self, index: usize) -> Result<f64> {
        let number = self.text(index).trim().parse().ok();
        number
            .filter(|n: &f64| n.is_finite())
            .ok_or_else(|| Error::input(format!("its {} lacks a number", self.keyword)))
    }

    /// Its own EPSG code, and not that of a part.
    pub fn epsg_code(&self) -> Option<u32> {
        let mut identifiers = self.all(&["AUTHORITY", "ID"]);
        let epsg = identifiers.find(|id| id.name().eq_ignore_ascii_case("EPSG"))?;
        epsg.text(1).trim().parse().ok()
    }
}

fn word(rest: &mut Peekable<Chars>) -> String {
    let mut word = String::new();
    while let Some(next) = rest.next_if(|&next| !"[](),\"".contains(next)) {
        word.push(next);
    }
    word.trim().to_owned()
}

/// A doubled quote stands for one.
fn quoted(rest: &mut Peekable<Chars>) -> String {
    rest.next();
    let mut text = String::new();
    while let Some(next) = rest.next() {
        if next == '"' && rest.next_if_eq(&'"').is_none() {
            break;
        }
        text.push(next);
    }
    text
}

/// A name without what its spellings differ in: case, spaces and punctuation.
pub(super) fn simplified(name: &str) -> String {
    let letters = name.chars().filter(char::is_ascii_alphanumeric);
    letters.map(|letter| letter.to_ascii_lowercase()).collect()
}
