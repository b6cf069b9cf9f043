//! Numbers with either decimal mark.

pub(super) const NOT_A_NUMBER: &str = "which is not a number; write it like 12.5";

/// Reads a number whose one mark, if any, is the decimal one.
pub(crate) fn parse_number(text: &str) -> Option<f64> {
    parse(text, || Ok(if plain(text).contains(',') { ',' } else { '.' })).ok()
}

/// Reads a number that may have thousands separators. `mark` is asked for the decimal mark only if the number does not
/// show it, as `10.000` and `10,000` do not.
pub(super) fn parse(text: &str, mark: impl FnOnce() -> Result<char, &'static str>) -> Result<f64, &'static str> {
    let plain = plain(text);
    let decimal = match decimal_mark(&plain) {
        Some(decimal) => decimal,
        None if plain.contains(['.', ',']) => mark()?,
        None => '.',
    };
    let (whole, fraction) = plain.split_once(decimal).unwrap_or((&plain, ""));
    let mut groups = whole.split(['.', ',']);
    let first = groups.next().unwrap_or_default();
    let rest: Vec<&str> = groups.collect();
    let point = if fraction.is_empty() { "" } else { "." };
    let number = format!("{first}{}{point}{fraction}", rest.concat()).parse::<f64>();
    let has_groups_of_three = rest.iter().all(|group| group.len() == 3);
    number.ok().filter(|number| number.is_finite() && has_groups_of_three).ok_or(NOT_A_NUMBER)
}

/// The decimal mark, if the number shows which it is.
pub(super) fn decimal_mark(text: &str) -> Option<char> {
    let plain = plain(text);
    let (position, last) = plain.char_indices().rfind(|&(_, letter)| letter == '.' || letter == ',')?;
    let whole = plain[..position].trim_start_matches(['-', '+']);
    // A mark that comes twice separates thousands, so the other one is the decimal mark.
    if whole.contains(last) {
        return Some(if last == '.' { ',' } else { '.' });
    }
    let could_be_thousands = (1..=3).contains(&whole.len())
        && !whole.starts_with('0')
        && plain.len() - position == 4
        && !plain.contains(['e', 'E']);
    (!could_be_thousands).then_some(last)
}

/// Removes spaces, apostrophes and a degree sign, and turns dashes and full-width characters into ASCII.
fn plain(text: &str) -> String {
    let ascii = |letter: char| match letter {
        '\u{2212}' | '\u{2013}' => '-',
        '\u{ff01}'..='\u{ff5e}' => char::from_u32(u32::from(letter) - 0xFEE0).unwrap_or(letter),
        _ => letter,
    };
    text.trim_end_matches('°')
        .chars()
        .map(ascii)
        .filter(|&letter| !letter.is_whitespace() && !"'’".contains(letter))
        .collect()
}
