//! Times of day and the periods between them, as people write them.

use jiff::civil;

use crate::calendar::Period;

/// `06:30`, `6:30:00`, `6.30`, `6h30`, `0630`, `6`, `6:30 pm` or `24:00`.
pub(crate) fn parse_time(text: &str) -> Option<civil::Time> {
    let text = text.trim().to_lowercase().replace(".m.", "m").replace('：', ":");
    let (clock, half) = match (text.strip_suffix("am"), text.strip_suffix("pm")) {
        (Some(clock), _) => (clock, Some(0)),
        (_, Some(clock)) => (clock, Some(12)),
        _ => (text.as_str(), None),
    };
    let clock = clock.trim().trim_end_matches('h');
    let parts: Vec<&str> = match clock.split_at_checked(2).filter(|_| clock.len() == 4 && clock.parse::<u16>().is_ok())
    {
        Some((hour, minute)) => vec![hour, minute],
        None => clock.split([':', '.', 'h']).collect(),
    };
    // "6.5" may be half past six, and "0.25" is how a spreadsheet keeps 06:00.
    let is_fraction = clock.starts_with("0.") || parts.iter().skip(1).any(|part| part.len() != 2);
    let numbers: Vec<i8> =
        parts.iter().map(|part| part.parse().ok().filter(|_| !is_fraction)).collect::<Option<_>>()?;
    let (hour, minute, second) = match (&numbers[..], half) {
        ([24] | [24, 0] | [24, 0, 0], None) => (0, 0, 0),
        (&[hour], _) => (hour, 0, 0),
        (&[hour, minute], _) => (hour, minute, 0),
        (&[hour, minute, second], _) => (hour, minute, second),
        _ => return None,
    };
    let hour = half.map_or(Some(hour), |half| (1..=12).contains(&hour).then(|| hour % 12 + half))?;
    civil::Time::new(hour, minute, second, 0).ok()
}

/// `06:00-14:00`. One that ends before it begins runs over midnight.
pub(crate) fn parse_period(text: &str) -> Option<Period> {
    let (from, to) = text.split_once(['-', '–', '—', '~', '～', '至']).or_else(|| text.split_once(" to "))?;
    Some(Period { from: parse_time(from)?, to: parse_time(to)? })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_are_read_as_people_write_them_and_never_guessed() {
        for text in ["18:30", "18:30:00", "18.30", "18h30", "1830", "6:30 PM", "6:30p.m.", "18：30"] {
            assert_eq!(parse_time(text), Some(civil::time(18, 30, 0, 0)), "{text}");
        }
        assert_eq!(["12 am", "24:00", "0"].map(parse_time), [Some(civil::Time::midnight()); 3]);
        assert_eq!(["6.5", "0.25", "25:00", "13 pm", "noon", "", "6:-5", "é1é"].map(parse_time), [None; 8]);
        assert_eq!(parse_period("22:00 – 6").map(|period| period.length().0), Some(8.0 * 3600.0));
    }
}
