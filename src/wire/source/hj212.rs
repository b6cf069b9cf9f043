//! HJ 212, which the dust monitors of Chinese building sites speak over TCP.
//!
//! A frame is `##`, four digits that give the length of its segment, the segment, a checksum in four hexadecimal digits,
//! and a line end. The segment has header fields such as `MN=7;`, and then the readings in `CP=&&…&&`.

use std::collections::BTreeMap;

use serde_json::{Value, json};

pub(crate) const PRESET: &str = "hj212";
const START: &[u8] = b"##";
const LINE_END: &[u8] = b"\r\n";
const LENGTH_DIGITS: usize = 4;
const CHECKSUM_DIGITS: usize = 4;
/// The field of a message that has the values which the station has flagged.
pub(super) const NOT_USED: &str = "not_used";
/// The bits of the header's `Flag`: the station waits for an answer, and the frame is one of several parts.
const WANTS_AN_ANSWER: u8 = 0b01;
const IS_A_PART: u8 = 0b10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Checksum {
    Standard,
    /// Some makers use this one by mistake, and expect it in the answer too.
    Modbus,
}

impl Checksum {
    fn of(self, segment: &[u8]) -> u16 {
        let step = |register: u16, _| if register & 1 == 1 { register >> 1 ^ 0xA001 } else { register >> 1 };
        segment.iter().fold(0xFFFF, |register, &byte| {
            let kept = if self == Self::Standard { register >> 8 } else { register };
            (0..8).fold(kept ^ u16::from(byte), step)
        })
    }

    fn framed(self, segment: &str) -> Vec<u8> {
        format!("##{:04}{segment}{:04X}\r\n", segment.len(), self.of(segment.as_bytes())).into_bytes()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Damage {
    #[error("a frame is not as long as its first four digits say; check the station's protocol, which must be HJ 212")]
    Length,
    #[error("a frame has a wrong checksum; check the station's link and its protocol, which must be HJ 212")]
    Checksum,
    #[error("a frame does not name its station; give the station an MN")]
    NoStation,
}

/// Cuts the bytes of one connection into frames, however they were split or joined on the way.
///
/// Once [`Self::next_frame`] has returned `None`, it holds less than one frame, which has at most 10,011 bytes.
#[derive(Default)]
pub(crate) struct Splitter {
    waiting: Vec<u8>,
}

impl Splitter {
    pub fn add(&mut self, bytes: &[u8]) {
        self.waiting.extend_from_slice(bytes);
    }

    /// `None` if more bytes are needed. What lies between frames is dropped, such as a modem's heartbeat.
    pub fn next_frame(&mut self) -> Option<Result<Frame, Damage>> {
        let mut starts = self.waiting.windows(START.len() + 1);
        let start = starts.position(|bytes| bytes.starts_with(START) && bytes[START.len()].is_ascii_digit());
        self.waiting.drain(..start.unwrap_or(self.waiting.len().saturating_sub(START.len())));
        let read = read_frame(self.waiting.get(START.len()..).filter(|_| start.is_some())?)?;
        // A damaged frame's length cannot be trusted, so the next frame is looked for from just behind its start.
        let used = read.as_ref().map_or(0, |&(_, length)| length);
        self.waiting.drain(..START.len() + used);
        Some(read.map(|(frame, _)| frame))
    }
}

/// `bytes` follow a frame's `##`. Also returns how many of them are the frame's.
fn read_frame(bytes: &[u8]) -> Option<Result<(Frame, usize), Damage>> {
    let (digits, rest) = bytes.split_at_checked(LENGTH_DIGITS)?;
    let Some(length) = str::from_utf8(digits).ok().and_then(|digits| digits.parse::<usize>().ok()) else {
        return Some(Err(Damage::Length));
    };
    let Some(whole) = rest.get(..length + CHECKSUM_DIGITS) else {
        return rest.windows(LINE_END.len()).any(|pair| pair == LINE_END).then_some(Err(Damage::Length));
    };
    let (segment, stated) = whole.split_at(length);
    let stated = str::from_utf8(stated).ok().and_then(|digits| u16::from_str_radix(digits, 16).ok());
    let checksum = [Checksum::Standard, Checksum::Modbus].into_iter().find(|kind| Some(kind.of(segment)) == stated);
    let damage = if stated.is_some() { Damage::Checksum } else { Damage::Length };
    let frame = checksum.ok_or(damage).and_then(|checksum| Frame::new(&String::from_utf8_lossy(segment), checksum));
    Some(frame.map(|frame| (frame, LENGTH_DIGITS + whole.len())))
}

/// It has no `Debug`, because it holds a password.
pub(crate) struct Frame {
    header: BTreeMap<String, String>,
    readings: BTreeMap<String, String>,
    checksum: Checksum,
}

fn fields_of(text: &str) -> BTreeMap<String, String> {
    let pairs = text.split([';', ',']).filter_map(|field| field.split_once('='));
    pairs.map(|(name, value)| (name.trim().to_owned(), value.trim().to_owned())).collect()
}

impl Frame {
    fn new(segment: &str, checksum: Checksum) -> Result<Self, Damage> {
        let (header, readings) = segment.split_once("CP=&&").unwrap_or((segment, ""));
        let frame = Self { header: fields_of(header), readings: fields_of(readings.trim_end_matches('&')), checksum };
        if frame.station().is_empty() { Err(Damage::NoStation) } else { Ok(frame) }
    }

    fn field(&self, name: &str) -> &str {
        self.header.get(name).map_or("", String::as_str)
    }

    pub fn station(&self) -> &str {
        self.field("MN")
    }

    pub fn password(&self) -> &str {
        self.field("PW")
    }

    /// The frame as JSON, without its password. A value that the station has flagged is set apart under `not_used`.
    pub fn message(&self) -> Value {
        let mut message = json!({});
        let mut not_used = BTreeMap::new();
        for (name, value) in self.readings.iter().chain(&self.header).filter(|(name, _)| *name != "PW") {
            match self.flag_against(name) {
                Some(flag) => drop(not_used.insert(name, format!("{value}, with the flag {flag}"))),
                None if value.is_empty() => {}
                None => message[name] = value.as_str().into(),
            }
        }
        if !not_used.is_empty() {
            message[NOT_USED] = json!(not_used);
        }
        message
    }

    /// The flag of a value such as `a34002-Rtd` and its meaning, unless it is N, which stands for normal.
    fn flag_against(&self, name: &str) -> Option<String> {
        let (code, _) = name.rsplit_once('-').filter(|&(_, kind)| kind != "Flag")?;
        let flag = self.readings.get(&format!("{code}-Flag"))?;
        let meaning = match flag.as_str() {
            "N" | "n" | "" => return None,
            "F" => "stopped",
            "M" => "maintenance",
            "S" => "entered by hand",
            "D" => "fault",
            "C" => "calibrating",
            "T" => "above the range",
            "B" => "link fault",
            _ => "unknown",
        };
        Some(format!("{flag} ({meaning})"))
    }

    /// The frame that tells the station not to send this one again, if it waits for one.
    pub fn answer(&self) -> Option<Vec<u8>> {
        let flag = self.field("Flag").parse::<u8>().ok().filter(|flag| flag & WANTS_AN_ANSWER != 0)?;
        let version = flag & !(WANTS_AN_ANSWER | IS_A_PART);
        // No field of the standard is longer, and the answer's length must fit into four digits.
        let [number, command, password, station] =
            ["QN", "CN", "PW", "MN"].map(|name| self.field(name).chars().take(64).collect::<String>());
        // Data are answered with 9014, and notices such as a heartbeat with 9013.
        let kind = if command.starts_with(['2', '3']) { 9014 } else { 9013 };
        // Stations of the 2005 edition look among the readings for what is answered.
        let repeated = if version == 0 { format!("QN={number};CN={command}") } else { String::new() };
        let segment =
            format!("QN={number};ST=91;CN={kind};PW={password};MN={station};Flag={version};CP=&&{repeated}&&");
        Some(self.checksum.framed(&segment))
    }
}

/// The message that stands for a frame which was not taken, so that the cause is told as any other refusal is.
pub(crate) fn refusal(cause: &str, station: Option<&str>) -> Value {
    json!({"refusal": cause, "MN": station})
}

#[cfg(test)]
pub(crate) fn framed(segment: &str) -> Vec<u8> {
    Checksum::Standard.framed(segment)
}

#[cfg(test)]
mod tests {
    use super::*;

    const LIVE: &str = "QN=20270314103015000;ST=39;CN=2011;PW=secret;MN=GATE;Flag=5;\
        CP=&&DataTime=20270314103000;a34001-Rtd=340,a34001-Flag=D;a34002-Rtd=212,a34002-Flag=N&&";

    /// Each frame's station, or its damage.
    fn split<'a>(pieces: impl IntoIterator<Item = &'a [u8]>) -> Vec<Result<String, Damage>> {
        let (mut splitter, mut found) = (Splitter::default(), Vec::new());
        for piece in pieces {
            splitter.add(piece);
            while let Some(frame) = splitter.next_frame() {
                found.push(frame.map(|frame| frame.station().to_owned()));
            }
            assert!(splitter.waiting.len() <= 10_011);
        }
        found
    }

    #[test]
    fn the_two_checksums_have_their_known_values() {
        assert_eq!([Checksum::Standard, Checksum::Modbus].map(|kind| kind.of(b"123456789")), [0x2F80, 0x4B37]);
    }

    #[test]
    fn frames_are_found_however_the_bytes_are_cut_and_whatever_lies_between() {
        let good = Checksum::Standard.framed(LIVE);
        let text = String::from_utf8(good.clone()).unwrap();
        let stream = [
            b"heartbeat#".to_vec(),
            good.clone(),
            text.replace("212", "213").into_bytes(),
            [b"##9999", &good[6..]].concat(),
            [b"##0020", &good[6..]].concat(),
            vec![b'#'; 20_000],
            Checksum::Standard.framed("CN=2011"),
            Checksum::Modbus.framed(&LIVE.replace("GATE", "YARD")),
        ]
        .concat();
        let expected = [
            Ok("GATE".to_owned()),
            Err(Damage::Checksum),
            Err(Damage::Length),
            Err(Damage::Length),
            Err(Damage::NoStation),
            Ok("YARD".to_owned()),
        ];
        for size in [1, 2, 7, 100, 1000] {
            assert_eq!(split(stream.chunks(size)), expected, "in pieces of {size}");
        }
    }

    #[test]
    fn the_message_has_no_password_and_no_flagged_value() {
        let message = Frame::new(LIVE, Checksum::Standard).unwrap().message();
        assert_eq!((&message["a34002-Rtd"], &message["a34001-Rtd"]), (&json!("212"), &Value::Null));
        assert_eq!(message["not_used"], json!({"a34001-Rtd": "340, with the flag D (fault)"}));
        assert!(!message.to_string().contains("secret"));
    }

    #[test]
    fn only_a_station_that_asks_is_answered_and_in_its_own_edition() {
        let answer = |from: &str, to: &str| Frame::new(&LIVE.replace(from, to), Checksum::Standard).unwrap().answer();
        let framed = |kind: u32, end: &str| {
            Some(Checksum::Standard.framed(&format!("QN=20270314103015000;ST=91;CN={kind};PW=secret;MN=GATE;{end}")))
        };
        assert_eq!(answer("Flag=5", "Flag=4"), None);
        assert_eq!(answer("Flag=5", "Flag=7;PNUM=2;PNO=1"), framed(9014, "Flag=4;CP=&&&&"));
        assert_eq!(answer("CN=2011", "CN=1013"), framed(9013, "Flag=4;CP=&&&&"));
        assert_eq!(answer("Flag=5", "Flag=1"), framed(9014, "Flag=0;CP=&&QN=20270314103015000;CN=2011&&"));
    }
}
