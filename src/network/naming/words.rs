//! A street's name as words, so that its many spellings compare equal.

use std::sync::LazyLock;

use itertools::Itertools;
use rustc_hash::FxHashMap;
use unicode_normalization::UnicodeNormalization;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Role {
    /// What kind of street it is. Some languages put that first.
    Kind {
        leads: bool,
    },
    Compass,
    /// A word such as "old" or "upper", which tells one street from another and so cannot be left out.
    Qualifier,
    /// "Of", "the" and the like.
    Particle,
    Plain,
}

/// Each string lists the spellings of one word. The first is the one that all are reduced to.
#[rustfmt::skip]
const SPELLINGS: [(Role, &[&str]); 5] = [
    (Role::Kind { leads: false }, &[
        "st street str strasse straat strada saint sankt", "ave avenue av avn avenida avda", "rd road", "dr drive drv doctor doutor dottor dott",
        "blvd boulevard bd boul bvd", "ln lane", "pl place platz", "plz plaza", "ct court crt", "ter terrace terr tce", "sq square sqr",
        "pkwy parkway pky pkway", "hwy highway", "expy expressway expwy", "fwy freeway", "tpke turnpike", "cir circle", "cres crescent cr",
        "cl close", "aly alley", "way wy", "trl trail", "vw view", "gdns gardens", "gr grove grv", "pk park", "brg bridge", "tunl tunnel tnnl",
        "row", "slip", "walk", "weg", "gasse", "allee", "ул улица", "пр проспект просп", "пер переулок",
    ]),
    (Role::Kind { leads: true }, &[
        "via", "viale vle", "piazza pza pzza", "piazzale ple", "corso cso", "largo lgo lg", "vicolo vlo", "rua rue", "praca pc pca",
        "travessa tv trav", "estrada estr", "alameda", "calle", "paseo", "carrer", "chemin", "impasse imp", "quai", "ul ulica",
    ]),
    (Role::Compass, &[
        "north n", "south s", "east e", "west w", "northeast ne", "northwest nw", "southeast se", "southwest sw",
    ]),
    (Role::Qualifier, &[
        "old", "new", "little", "great", "upper", "lower", "inner", "outer", "back", "extension ext", "mount mt", "fort ft", "san santo",
        "santa sta", "sao", "alte", "neue", "kleine", "grosse", "obere", "untere", "nova", "nuova", "vecchia", "velha", "privata priv",
    ]),
    (Role::Particle, &[
        "of", "the", "de", "del", "della", "delle", "dello", "dei", "degli", "di", "da", "do", "das", "dos", "du", "des", "la", "le", "der",
    ]),
];
const ORDINALS: &str = "first second third fourth fifth sixth seventh eighth ninth tenth eleventh twelfth thirteenth fourteenth fifteenth sixteenth seventeenth eighteenth nineteenth";
/// The stems of the tens from twenty to ninety, to which "y" or "ieth" is added.
const TENS: [&str; 8] = ["twent", "thirt", "fort", "fift", "sixt", "sevent", "eight", "ninet"];
/// German and Dutch join these kinds of street to the end of the name.
const ENDINGS: [&str; 8] = ["strasse", "straat", "str", "platz", "pl", "gasse", "allee", "weg"];
/// These initials stand for a kind of street if they are the first word, and the name has no other kind.
const INITIALS: [(&str, &str); 3] = [("v", "via"), ("r", "rua"), ("c", "calle")];

/// For each of [`SPELLINGS`], the word that it is reduced to and its role.
static KNOWN: LazyLock<FxHashMap<&str, (&str, Role)>> = LazyLock::new(|| {
    let mut known = FxHashMap::default();
    for (role, lines) in SPELLINGS {
        for line in lines {
            let standard = line.split(' ').next().unwrap_or_default();
            known.extend(line.split(' ').map(|spelling| (spelling, (standard, role))));
        }
    }
    known
});

/// Returns a key that is equal for names that differ only in case, punctuation or the way that Unicode spells a letter.
pub(super) fn letters(name: &str) -> String {
    name.nfkc().flat_map(char::to_lowercase).filter(|letter| letter.is_alphanumeric()).collect()
}

#[derive(Clone, Debug)]
struct Word {
    /// The word in its standard spelling.
    text: String,
    /// The word as it was written.
    written: String,
    role: Role,
}

impl Word {
    fn new(written: String) -> Self {
        let (text, role) = match KNOWN.get(written.as_str()) {
            Some(&(text, role)) => (text.to_owned(), role),
            None => number(&written)
                .map_or_else(|| (written.clone(), Role::Plain), |number| (number.to_string(), Role::Qualifier)),
        };
        Self { text, written, role }
    }

    fn is_kind(&self) -> bool {
        matches!(self.role, Role::Kind { .. })
    }
}

#[derive(Clone, Debug)]
pub(super) struct Words {
    words: Vec<Word>,
    /// The position of the word that says what kind of street it is.
    kind: Option<usize>,
}

impl Words {
    /// Splits a name into words. A name with an umlaut has a second reading, in which that is written with an `e`.
    pub fn readings(name: &str) -> Vec<Self> {
        let name: String = name.nfkc().flat_map(char::to_lowercase).collect();
        let spelt_out =
            name.contains(['ä', 'ö', 'ü']).then(|| name.replace('ä', "ae").replace('ö', "oe").replace('ü', "ue"));
        [name].into_iter().chain(spelt_out).map(|name| Self::new(&without_accents(&name))).collect()
    }

    fn new(name: &str) -> Self {
        // Lists leave the apostrophe out of "Mark's", and an `s` by itself would be south.
        let name = format!("{name} ").replace("'s ", "s ").replace("’s ", "s ");
        let pieces = name.split(|letter: char| !letter.is_alphanumeric()).filter(|piece| !piece.is_empty());
        let words = pieces.flat_map(parts).map(|part| Word::new(part.to_owned())).coalesce(join);
        let mut words = words.collect_vec();
        let has_kind = words.iter().skip(1).any(|word| word.is_kind() && word.text != "dr");
        if let [first, _, ..] = &mut words[..]
            && let Some((_, kind)) = INITIALS.iter().find(|(initial, _)| !has_kind && first.written == *initial)
        {
            *first = Word::new((*kind).to_owned());
        }
        let is_inner = |&at: &usize| words[at].role != Role::Compass;
        let (first, last) = ((0..words.len()).find(is_inner), (0..words.len()).rfind(is_inner));
        let leading = first.filter(|&at| words[at].role == Role::Kind { leads: true });
        let kind = leading.or([last, first].into_iter().flatten().find(|&at| words[at].is_kind()));
        Self { kind: kind.filter(|_| words.len() > 1), words }
    }

    /// Returns a key that is equal for names that differ in abbreviations, accents, the spelling of numbers, or spaces.
    pub fn in_order(&self) -> String {
        self.words.iter().map(|word| word.text.as_str()).collect()
    }

    /// Returns a key that is also equal for names that differ in the order of their words, or in particles.
    pub fn in_any_order(&self) -> String {
        self.words.iter().filter(|word| word.role != Role::Particle).map(|word| &word.text).sorted().join(" ")
    }

    /// Returns the words that say which street of its kind this is: all but the kind and the particles.
    fn own(&self) -> impl DoubleEndedIterator<Item = &Word> {
        let is_own = |(at, word): &(usize, &Word)| Some(*at) != self.kind && word.role != Role::Particle;
        self.words.iter().enumerate().filter(is_own).map(|(_, word)| word)
    }

    pub fn own_words(&self) -> impl Iterator<Item = &str> {
        self.own().map(|word| word.text.as_str())
    }

    /// The word that no short form leaves out.
    pub fn surname(&self) -> Option<&str> {
        self.own().rfind(|word| word.role != Role::Compass).map(|word| word.text.as_str())
    }

    /// Whether it is `full` with first names cut short or left out, or without its kind.
    pub fn is_short_for(&self, full: &Self) -> bool {
        let kind = |name: &Self| name.kind.map(|at| name.words[at].text.clone());
        let has_same_kind = match (kind(self), kind(full)) {
            (None, _) => true,
            (Some(own), None) => ["st", "ul", "ул"].contains(&own.as_str()),
            (own, other) => own == other,
        };
        // After "Via", an "E." is Enrico, and not east.
        let has_compass = full.kind.is_none_or(|at| full.words[at].role != Role::Kind { leads: true });
        let begins = |word: &Word, other: &Word| {
            (word.role != Role::Compass || !has_compass)
                && !word.text.starts_with(char::is_numeric)
                && other.written.starts_with(&word.written)
        };
        let mut unmatched = Vec::new();
        let mut left = full.own().collect_vec();
        for word in self.own() {
            match left.iter().position(|other| other.text == word.text) {
                Some(at) => drop(left.remove(at)),
                None => unmatched.push(word),
            }
        }
        let has_surname = self.own_words().any(|word| Some(word) == full.surname());
        let are_initials = unmatched.into_iter().all(|word| {
            let Some(at) = left.iter().position(|other| begins(word, other)) else { return false };
            left.remove(at);
            true
        });
        let is_a_first_name = |word: &&Word| word.role == Role::Plain || word.text == "dr";
        has_same_kind && has_surname && are_initials && left.iter().all(is_a_first_name)
    }
}

fn without_accents(name: &str) -> String {
    let mut plain = String::with_capacity(name.len());
    for letter in name.nfd() {
        match letter {
            '\u{300}'..='\u{36f}' => {}
            'ß' => plain.push_str("ss"),
            'æ' => plain.push_str("ae"),
            'œ' => plain.push_str("oe"),
            'ø' => plain.push('o'),
            'ł' => plain.push('l'),
            'đ' => plain.push('d'),
            'ı' => plain.push('i'),
            other => plain.push(other),
        }
    }
    plain
}

/// Splits a piece that is two words written as one, such as `bahnhofstr` or `w3rd`.
fn parts(piece: &str) -> impl Iterator<Item = &str> {
    let ending =
        || ENDINGS.iter().find_map(|ending| piece.strip_suffix(ending).map(str::len).filter(|&stem| stem >= 3));
    let digits = || {
        piece.find(|letter: char| letter.is_ascii_digit()).filter(|&at| matches!(&piece[..at], "n" | "s" | "e" | "w"))
    };
    let at = if KNOWN.contains_key(piece) { None } else { ending().or_else(digits) };
    let (first, second) = piece.split_at(at.unwrap_or(0));
    [first, second].into_iter().filter(|part| !part.is_empty())
}

/// Joins two pieces that are one word, such as `v.le`, `north west` or `twenty-first`. Other pieces are given back.
fn join(first: Word, second: Word) -> Result<Word, (Word, Word)> {
    let tens = first.written.strip_suffix('y').and_then(tens);
    let whole = match tens.zip(number(&second.written).filter(|&units| units < 10)) {
        Some((tens, units)) => Word::new((tens + units).to_string()),
        None if first.role == Role::Compass || first.written.len() == 1 => {
            Word::new(format!("{}{}", first.written, second.written))
        }
        None => return Err((first, second)),
    };
    let is_one_word = match whole.role {
        Role::Compass => second.role == Role::Compass,
        Role::Kind { leads } => leads,
        _ => tens.is_some(),
    };
    if is_one_word { Ok(whole) } else { Err((first, second)) }
}

fn tens(stem: &str) -> Option<u32> {
    (2..).zip(TENS).find(|(_, known)| *known == stem).map(|(tens, _)| tens * 10)
}

/// Reads a number such as `3`, `3rd`, `third`, or `xx` as in Via XX Settembre.
fn number(word: &str) -> Option<u32> {
    let (digits, ending) = word.split_at(word.find(|letter: char| !letter.is_ascii_digit()).unwrap_or(word.len()));
    if !digits.is_empty() {
        return digits.parse().ok().filter(|_| ["", "st", "nd", "rd", "th", "d", "er", "ere", "eme"].contains(&ending));
    }
    let ordinal = (1..).zip(ORDINALS.split(' ')).find(|(_, known)| *known == word).map(|(number, _)| number);
    let roman = || {
        let units = word.trim_start_matches('x');
        let value =
            ["", "i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix"].iter().position(|known| *known == units)?;
        (word.len() > 1).then_some(((word.len() - units.len()) * 10 + value) as u32)
    };
    ordinal.or_else(|| tens(word.strip_suffix("ieth")?)).or_else(roman)
}
