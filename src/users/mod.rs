//! The people who use the pages and the HTTP routes: their roles, and the tokens that they sign in with.

mod role;
mod token;

use serde::{Deserialize, Serialize};

pub(crate) use self::role::{Right, Role};
pub(crate) use self::token::{Token, UserKey};

const VERSION: u32 = 1;
/// In letters.
const LONGEST_NAME: usize = 60;

/// It is stored as JSON, in this form.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct User {
    version: u32,
    pub name: String,
    pub role: Role,
    /// With none, the role holds for every fleet.
    pub fleets: Vec<String>,
    pub added: jiff::Timestamp,
    token_sha256: String,
}

impl User {
    pub fn new(name: &str, role: Role, fleets: Vec<String>, token: &Token, added: jiff::Timestamp) -> Self {
        Self { version: VERSION, name: name.to_owned(), role, fleets, added, token_sha256: token.hash() }
    }

    pub fn check_name(name: &str) -> Result<(), String> {
        let is_plain = name.trim() == name && !name.chars().any(char::is_control);
        if is_plain && (1..=LONGEST_NAME).contains(&name.chars().count()) {
            return Ok(());
        }
        Err(format!("a user's name needs 1 to {LONGEST_NAME} letters on one line, with no space at either end"))
    }

    pub fn read(stored: &[u8]) -> Result<Self, String> {
        #[derive(Deserialize)]
        struct Versioned {
            version: u32,
        }
        let damaged = |error| format!("a stored user cannot be read ({error}); revoke that user and add them again");
        match serde_json::from_slice(stored).map_err(damaged)? {
            Versioned { version: VERSION } => serde_json::from_slice(stored).map_err(damaged),
            Versioned { version } => Err(format!("a user is stored in version {version}; upgrade this program")),
        }
    }

    pub fn signs_in_with(&self, token: &Token) -> bool {
        token.has_hash(&self.token_sha256)
    }

    pub fn works_for(&self, fleet: &str) -> bool {
        self.fleets.is_empty() || self.fleets.iter().any(|own| own == fleet)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const STORED: &str = include_str!("../../tests/fixtures/user-v1.json");

    #[test]
    fn a_user_of_version_1_still_signs_in_and_a_later_version_is_refused() {
        let user = User::read(STORED.as_bytes()).unwrap();
        let token = Token::parse(b"dxu_465b5967e292896b_0123456789abcdef0123456789abcdef0123456789abcdef").unwrap();
        assert!(user.signs_in_with(&token) && token.key() == UserKey::of("Auditor"));
        assert!(!user.signs_in_with(&Token::new("Auditor")));
        assert_eq!((user.role, user.works_for("north"), user.works_for("south")), (Role::Viewer, true, false));
        let later = STORED.replace(r#""version":1"#, r#""version":2"#);
        assert!(User::read(later.as_bytes()).unwrap_err().contains("upgrade"));
    }
}
