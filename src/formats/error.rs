//! What is wrong with an input, and where.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use crate::suggest::nearest;

/// Something that the author of an input must mend.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}{cause}", place.as_ref().map(|place| format!("{place}: ")).unwrap_or_default())]
pub(crate) struct Flaw {
    /// The line, field or record that is wrong.
    place: Option<String>,
    /// What is wrong, and how to mend it.
    cause: String,
}

impl Flaw {
    pub(crate) fn cannot_unpack(error: impl std::fmt::Display) -> Self {
        Self::new(format_args!("cannot unpack it ({error}); download it again, or unpack it first"))
    }

    pub fn new(cause: impl Display) -> Self {
        Self { place: None, cause: cause.to_string() }
    }

    pub fn at(place: impl Display, cause: impl Display) -> Self {
        Self { place: Some(place.to_string()), cause: cause.to_string() }
    }

    pub fn on_line(line: usize, cause: impl Display) -> Self {
        Self::at(format_args!("line {line}"), cause)
    }

    pub fn in_file(self, path: &Path) -> FileError {
        FileError { path: path.to_owned(), flaw: self }
    }
}

#[derive(Debug, thiserror::Error)]
#[error("{}: {flaw}", path.display())]
pub(crate) struct FileError {
    path: PathBuf,
    flaw: Flaw,
}

#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub(crate) enum InputError {
    File(#[from] FileError),
    Other(#[from] Flaw),
}

/// Adds the nearest right name to serde's complaint about an unknown field or variant.
pub(crate) fn with_suggestion(complaint: impl Display) -> String {
    let complaint = complaint.to_string();
    // Serde quotes the unknown name first, and then the names that it expected.
    let mut quoted = complaint.split('`').skip(1).step_by(2);
    let is_unknown = complaint.contains("unknown field") || complaint.contains("unknown variant");
    match quoted.next().filter(|_| is_unknown).and_then(|name| nearest(name, quoted)) {
        Some(nearest) => format!("{complaint}; did you mean `{nearest}`?"),
        None => complaint,
    }
}
