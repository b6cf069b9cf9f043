//! What a reader has to say about a file's rows, summed up by kind.

use std::fmt;

use rustc_hash::FxHashSet;

/// Without `--verbose`, this many examples of each kind are shown.
const MOST_SHOWN: usize = 5;

#[derive(Debug, Default)]
pub(crate) struct Remarks {
    /// Remarks about the file as a whole.
    lines: Vec<String>,
    kinds: Vec<Kind>,
}

/// The rows to which the same thing happened.
#[derive(Debug)]
struct Kind {
    what: &'static str,
    rows: usize,
    /// What the rows are about, such as a street's name. Many rows may have the same subject.
    subjects: FxHashSet<String>,
    /// One example for each subject, from its first row.
    examples: Vec<String>,
}

impl Remarks {
    /// Adds a remark about the file as a whole.
    pub(crate) fn say(&mut self, line: impl fmt::Display) {
        self.lines.push(line.to_string());
    }

    /// Counts a row among those that `what` describes. `example` is called only for the first row on each `subject`,
    /// and is told how many examples there are already.
    pub(crate) fn count<E: fmt::Display>(
        &mut self,
        what: &'static str,
        subject: &str,
        example: impl FnOnce(usize) -> E,
    ) {
        self.note(what, 1, subject, example);
    }

    /// Like [`Self::count`], but adds `rows` to the count. Pass 0 for a row that is already counted under another
    /// subject.
    pub(crate) fn note<E: fmt::Display>(
        &mut self,
        what: &'static str,
        rows: usize,
        subject: &str,
        example: impl FnOnce(usize) -> E,
    ) {
        let at = self.kinds.iter().position(|kind| kind.what == what).unwrap_or_else(|| {
            self.kinds.push(Kind { what, rows: 0, subjects: FxHashSet::default(), examples: Vec::new() });
            self.kinds.len() - 1
        });
        let kind = &mut self.kinds[at];
        kind.rows += rows;
        if !kind.subjects.contains(subject) {
            kind.subjects.insert(subject.to_owned());
            kind.examples.push(example(kind.examples.len()).to_string());
        }
    }

    /// Formats the remarks for the user, with `title` before each.
    pub fn titled(&self, title: &str) -> impl fmt::Display {
        fmt::from_fn(move |out| {
            self.lines.iter().try_for_each(|line| writeln!(out, "{title}: {line}"))?;
            for Kind { what, rows, examples, .. } in &self.kinds {
                writeln!(out, "{title}: {rows} {} {what}", if *rows == 1 { "row" } else { "rows" })?;
                write_some(out, examples.iter(), MOST_SHOWN, "more")?;
            }
            Ok(())
        })
    }
}

/// Writes the first `most` of `lines`, and then how many `others` there are. The alternate form, `{:#}`, writes them
/// all.
pub(crate) fn write_some(
    out: &mut fmt::Formatter,
    lines: impl ExactSizeIterator<Item = impl fmt::Display>,
    most: usize,
    others: &str,
) -> fmt::Result {
    let count = lines.len();
    let shown = if out.alternate() { usize::MAX } else { most };
    lines.take(shown).try_for_each(|line| writeln!(out, "  {line}"))?;
    if count > shown { writeln!(out, "  and {} {others}; --verbose names them all", count - shown) } else { Ok(()) }
}
