//! Small numbers in Chinese characters.

use itertools::Itertools;

const DIGITS: [char; 10] = ['零', '一', '二', '三', '四', '五', '六', '七', '八', '九'];

/// The same text with each number below a hundred in digits, as in "每天3次" for "每天三次".
pub(crate) fn with_digits(text: &str) -> String {
    let is_numeral = |letter: &char| *letter == '十' || digit(*letter).is_some();
    let runs = text.chars().chunk_by(is_numeral);
    let write = |(is_number, letters): (bool, _)| {
        let letters: Vec<char> = Iterator::collect(letters);
        let number = value(&letters).filter(|_| is_number);
        number.map_or_else(|| letters.iter().collect(), |number| number.to_string())
    };
    runs.into_iter().map(write).collect()
}

fn digit(letter: char) -> Option<usize> {
    if letter == '两' { Some(2) } else { DIGITS.iter().position(|&known| known == letter) }
}

fn value(letters: &[char]) -> Option<usize> {
    match *letters {
        ['十'] => Some(10),
        [units] => digit(units),
        ['十', units] => Some(10 + digit(units)?),
        [tens, '十'] => Some(10 * digit(tens)?),
        [tens, '十', units] => Some(10 * digit(tens)? + digit(units)?),
        _ => None,
    }
}
