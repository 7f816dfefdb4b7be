//! Failures that a user can act on. Each names its file.

use std::fmt::Display;
use std::path::Path;

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("{0}")]
    Input(String),
    #[error("{0}")]
    Output(String),
    #[error("{0}")]
    Option(String),
    #[error("interrupted")]
    Interrupted,
}

impl Error {
    /// A file that cannot be read, or is wrong as a whole.
    pub fn input(path: &Path, cause: impl Display) -> Self {
        Self::Input(format!("{}: {}", path.display(), plain(cause)))
    }

    /// A file that is wrong at one place, such as "record 12".
    pub fn input_at(path: &Path, place: impl Display, cause: impl Display) -> Self {
        Self::Input(format!("{}, {place}: {}", path.display(), plain(cause)))
    }

    pub fn output(path: &Path, cause: impl Display) -> Self {
        Self::Output(format!("cannot write {}: {}", path.display(), plain(cause)))
    }
}

/// The system's words without its error number.
fn plain(cause: impl Display) -> String {
    let mut text = cause.to_string();
    text.truncate(text.find(" (os error").unwrap_or(text.len()));
    text
}
