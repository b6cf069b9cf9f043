//! A block of a street in one cell, such as `1st Ave to 3rd Ave` or `东起人民路，西至建设路`.

use itertools::Itertools;
use unicode_normalization::UnicodeNormalization;

use crate::formats::day_time::parse_time;
use crate::formats::table::normalise;

/// The surest come first, because a street's own name may have a hyphen or an "and".
const BETWEEN: [&str; 15] =
    [" to ", " bis ", " - ", "至", "——", "--", "—", "–", "~", "→", "到", " and ", " & ", "/", "-"];
const WHOLE_STREET: [&str; 10] =
    ["all", "whole", "entire", "whole_street", "entire_street", "entire_length", "全线", "全段", "全路段", "全程"];
const POINTS_OF_THE_COMPASS: [char; 4] = ['东', '南', '西', '北'];

#[derive(Debug, PartialEq, Eq)]
pub(super) enum Block {
    WholeStreet,
    Between(String, String),
}

pub(super) fn parse_block(text: &str) -> Option<Block> {
    if WHOLE_STREET.contains(&normalise(text).as_str()) {
        return Some(Block::WholeStreet);
    }
    let text: String = text.nfkc().collect();
    // Only ASCII letters change, so a position in this is the same position in the text.
    let lower = text.to_ascii_lowercase();
    let (position, word) = BETWEEN
        .iter()
        .map(|word| lower.match_indices(word).collect_vec())
        .find(|at| !at.is_empty())?
        .into_iter()
        .exactly_one()
        .ok()?;
    let mut from = text[..position].trim();
    let to = text[position + word.len()..].trim().trim_end_matches(['止', '。']);
    for opening in ["from ", "between ", "von "] {
        from = from
            .split_at_checked(opening.len())
            .filter(|(start, _)| start.eq_ignore_ascii_case(opening))
            .map_or(from, |(_, rest)| rest);
    }
    if let Some(rest) = from.trim_start_matches(POINTS_OF_THE_COMPASS).strip_prefix('起') {
        from = rest.trim_end_matches(POINTS_OF_THE_COMPASS).trim_end_matches([',', '、', ' ']);
    }
    [from, to].into_iter().all(is_a_cross_street).then(|| Block::Between(from.trim().to_owned(), to.to_owned()))
}

/// A house number or a time of day is none.
pub(super) fn is_a_cross_street(text: &str) -> bool {
    text.contains(char::is_alphabetic) && parse_time(text).is_none()
}

/// A name with its block in brackets, such as `人民路(建设路-解放路)`.
pub(super) fn split_name(text: &str) -> Option<(&str, Block)> {
    let (name, block) = text.strip_suffix([')', '）'])?.split_once(['(', '（'])?;
    Some((name.trim(), parse_block(block.trim_end_matches('段'))?)).filter(|(name, _)| !name.is_empty())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn between(from: &str, to: &str) -> Option<Block> {
        Some(Block::Between(from.into(), to.into()))
    }

    #[test]
    fn a_block_has_exactly_two_cross_streets() {
        for text in ["Ash St  -  Saint-Denis", "From Ash St TO Saint-Denis", "between Ash St and Saint-Denis"] {
            assert_eq!(parse_block(text), between("Ash St", "Saint-Denis"), "{text}");
        }
        for text in ["东风路-西大街", "东风路至西大街", "东风路——西大街", "东起东风路，西至西大街", "东风路～西大街"]
        {
            assert_eq!(parse_block(text), between("东风路", "西大街"), "{text}");
        }
        assert_eq!(split_name("人民路（东风路-西大街）").unzip(), (Some("人民路"), between("东风路", "西大街")));
        assert_eq!(parse_block("全线"), Some(Block::WholeStreet));
        assert_eq!(
            ["100-199", "Ash St", "A St - B St - C St", "7am-9am", "Ash St -"].map(parse_block),
            [const { None }; 5]
        );
    }
}
