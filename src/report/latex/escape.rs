//! Turns any text into LaTeX that sets it as it is, with no package.

#[rustfmt::skip]
const GREEK: [(char, &str); 41] = [
    ('α', r"\alpha"), ('β', r"\beta"), ('γ', r"\gamma"), ('δ', r"\delta"),
    ('ε', r"\varepsilon"), ('ϵ', r"\epsilon"), ('ζ', r"\zeta"), ('η', r"\eta"),
    ('θ', r"\theta"), ('ϑ', r"\vartheta"), ('ι', r"\iota"), ('κ', r"\kappa"),
    ('λ', r"\lambda"), ('μ', r"\mu"), ('\u{b5}', r"\mu"), ('ν', r"\nu"),
    ('ξ', r"\xi"), ('ο', "o"), ('π', r"\pi"), ('ρ', r"\rho"),
    ('σ', r"\sigma"), ('ς', r"\varsigma"), ('τ', r"\tau"), ('υ', r"\upsilon"),
    ('φ', r"\varphi"), ('ϕ', r"\phi"), ('χ', r"\chi"), ('ψ', r"\psi"),
    ('ω', r"\omega"), ('Γ', r"\Gamma"), ('Δ', r"\Delta"), ('Θ', r"\Theta"),
    ('Λ', r"\Lambda"), ('Ξ', r"\Xi"), ('Π', r"\Pi"), ('Σ', r"\Sigma"),
    ('Υ', r"\Upsilon"), ('Φ', r"\Phi"), ('Ψ', r"\Psi"), ('Ω', r"\Omega"),
    ('\u{2126}', r"\Omega"),
];

#[rustfmt::skip]
const SYMBOLS: [(char, &str); 24] = [
    ('±', r"\pm"), ('≥', r"\geq"), ('≤', r"\leq"), ('†', r"\dagger"),
    ('‡', r"\ddagger"), ('−', "-"), ('×', r"\times"), ('÷', r"\div"),
    ('·', r"\cdot"), ('≈', r"\approx"), ('≠', r"\neq"), ('∞', r"\infty"),
    ('√', r"\surd"), ('∇', r"\nabla"), ('∂', r"\partial"), ('∑', r"\Sigma"),
    ('∈', r"\in"), ('→', r"\rightarrow"), ('←', r"\leftarrow"), ('ℓ', r"\ell"),
    ('°', r"^\circ"), ('′', "'"), ('½', "1/2"), ('¼', "1/4"),
];

/// Characters, and in the same order the ASCII ones that stand for them.
type Alphabet = [&'static str; 2];
const SUPERSCRIPTS: Alphabet = ["⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁽⁾ⁿⁱ", "0123456789+-()ni"];
const SUBSCRIPTS: Alphabet = ["₀₁₂₃₄₅₆₇₈₉₊₋₍₎ₙᵢ", "0123456789+-()ni"];
const GREEK_LIKE_LATIN: Alphabet = ["ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "ABEZHIKMNOPTX"];

/// The Latin letters up to U+017F that LaTeX's default font lacks.
const MISSING_LETTERS: &str = "ÐðÞþĄąĘęĮįŲųĐđŊŋĦħĸĿŀŉŦŧſ";
/// The punctuation beyond ASCII that it has.
const PUNCTUATION: &str = "–—‘’“”…¡¿£§©®€";

/// Where a line may break within a word.
pub(super) const BREAK: char = '\u{200b}';
pub(super) const NO_BREAK_SPACE: char = '\u{a0}';

pub(super) fn escape(text: &str) -> String {
    let mut escaped = String::new();
    let mut characters = text.chars().peekable();
    let mut previous = ' ';
    while let Some(character) = characters.next() {
        let next_is_digit = characters.peek().is_some_and(char::is_ascii_digit);
        match character {
            '&' | '%' | '$' | '#' | '_' | '{' | '}' => escaped.extend(['\\', character]),
            '\\' => escaped += r"\textbackslash{}",
            '~' => escaped += r"\textasciitilde{}",
            '^' => escaped += r"\textasciicircum{}",
            '<' => escaped += r"\textless{}",
            '>' => escaped += r"\textgreater{}",
            '|' => escaped += r"\textbar{}",
            // The text font has a closing quotation mark in its place.
            '"' => escaped += r"\texttt{\char34}",
            BREAK => escaped += r"\allowbreak{}",
            NO_BREAK_SPACE => escaped.push('~'),
            // A hyphen that starts a number is a minus sign.
            '-' if next_is_digit && !previous.is_alphanumeric() => escaped += "$-$",
            // Two hyphens would be joined into a dash.
            '-' if previous == '-' => escaped += "{}-",
            // The `\\` that ends a row would take `[` or `*` as its own, and a backtick forms
            // ligatures.
            '[' | '*' | '`' => escaped.extend(['{', character, '}']),
            _ if character.is_control() || character.is_whitespace() => escaped.push(' '),
            _ if character.is_ascii() => escaped.push(character),
            _ => escaped += &beyond_ascii(character),
        }
        previous = character;
    }
    escaped
}

fn beyond_ascii(character: char) -> String {
    if let Some(formula) = formula(character) {
        format!("${formula}$")
    } else if is_in_text_font(character) {
        character.to_string()
    } else {
        // XeLaTeX and LuaLaTeX take any character. pdfLaTeX would stop, so it shows the number.
        let number = u32::from(character);
        format!(r"{{\ifdefined\Umathchar {character}\else[U+{number:04X}]\fi}}")
    }
}

fn formula(character: char) -> Option<String> {
    let mut named = GREEK.iter().chain(&SYMBOLS);
    if let Some((_, command)) = named.find(|(known, _)| *known == character) {
        return Some((*command).to_owned());
    }
    for ([characters, plain], command) in [
        (SUPERSCRIPTS, "^"),
        (SUBSCRIPTS, "_"),
        (GREEK_LIKE_LATIN, r"\mathrm"),
    ] {
        let mut pairs = characters.chars().zip(plain.chars());
        if let Some((_, plain)) = pairs.find(|(known, _)| *known == character) {
            return Some(format!("{command}{{{plain}}}"));
        }
    }
    None
}

fn is_in_text_font(character: char) -> bool {
    let is_latin = matches!(character, 'À'..='ſ' | 'Ș'..='ț');
    (is_latin && !MISSING_LETTERS.contains(character)) || PUNCTUATION.contains(character)
}

/// An upper bound on a character's width in Computer Modern, in ems.
pub(super) fn character_width(character: char) -> f64 {
    match character {
        BREAK => 0.0,
        'i' | 'l' | '.' | ',' | ':' | ';' | '[' | ']' | '!' | '\'' => 0.28,
        ' ' | NO_BREAK_SPACE | 'f' | 'j' => 0.34,
        'r' | 's' | 't' | 'I' | '(' | ')' => 0.4,
        'c' | 'e' | 'z' | '†' => 0.45,
        '0'..='9' | 'a' | 'g' | 'o' => 0.5,
        'm' | '%' | '#' => 0.84,
        'M' | 'W' => 1.03,
        '½' | '¼' => 1.5,
        'w' | 'A'..='Z' => 0.79,
        'a'..='z' => 0.56,
        '±' | '≥' | '≤' => 0.78,
        _ if character.is_ascii() => 0.78,
        _ if formula(character).is_some() || is_in_text_font(character) => 1.2,
        // It is shown by its number.
        _ => 5.5,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_hyphen_that_starts_a_number_is_a_minus_sign() {
        assert_eq!(escape("-1e-3 k-NN a--b"), "$-$1e-3 k-NN a-{}-b");
    }

    #[test]
    fn what_latex_would_obey_is_escaped() {
        assert_eq!(
            escape("[5%]\n\\x_1 ± 2"),
            r"{[}5\%] \textbackslash{}x\_1 $\pm$ 2"
        );
    }

    #[test]
    fn greek_letters_and_scripts_become_formulas() {
        assert_eq!(escape("μ H¹ x₂ é"), r"$\mu$ H$^{1}$ x$_{2}$ é");
    }
}
