//! The one error type: a cause, a place and a remedy.

use std::fmt;

// Exit statuses. The last is the shell's: 128 plus the number of SIGINT.
const FAILED: u8 = 1;
const BAD_INPUT: u8 = 2;
pub(crate) const INTERRUPTED: u8 = 130;

/// The result of anything that cutwave can refuse or fail to do.
pub type Result<T> = std::result::Result<T, Error>;

/// Why a scenario was refused, or why a run stopped.
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    status: u8,
    message: String,
    key: Option<String>,
    place: Option<String>,
    help: Option<String>,
}

impl Error {
    pub(crate) fn new(status: u8, message: String) -> Self {
        Self(Box::new(Details {
            status,
            message,
            key: None,
            place: None,
            help: None,
        }))
    }

    /// Bad input.
    pub(crate) fn input(message: impl Into<String>) -> Self {
        Self::new(BAD_INPUT, message.into())
    }

    /// Bad input under a scenario key, a dotted path such as `probes.0.at`. The message follows the key.
    pub(crate) fn at(key: impl Into<String>, message: impl Into<String>) -> Self {
        Self::input(message).under(key)
    }

    /// A run that could not finish.
    pub(crate) fn failed(message: impl Into<String>) -> Self {
        Self::new(FAILED, message.into())
    }

    pub(crate) fn interrupted(message: impl Into<String>) -> Self {
        Self::new(INTERRUPTED, message.into())
    }

    /// Names the scenario key, unless one is named already.
    pub(crate) fn under(mut self, key: impl Into<String>) -> Self {
        self.0.key.get_or_insert_with(|| key.into());
        self
    }

    /// Names the place, `file` or `file:line`, unless one is named already.
    pub(crate) fn located(mut self, place: impl Into<String>) -> Self {
        self.0.place.get_or_insert_with(|| place.into());
        self
    }

    pub(crate) fn help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into());
        self
    }

    /// Adds a line that says what was being done.
    pub(crate) fn during(mut self, activity: impl fmt::Display) -> Self {
        self.0.message += &format!("\n  {activity}");
        self
    }

    /// The same cause, met by a run that has begun.
    pub(crate) fn into_failure(mut self) -> Self {
        if self.0.status == BAD_INPUT {
            self.0.status = FAILED;
        }
        self
    }

    pub(crate) fn is_interruption(&self) -> bool {
        self.0.status == INTERRUPTED
    }

    /// The key and the message, to quote within another sentence.
    pub(crate) fn cause(&self) -> String {
        let message = self.0.message.lines().next().unwrap_or_default();
        match &self.0.key {
            Some(key) => format!("{key}: {message}"),
            None => message.into(),
        }
    }

    /// The scenario key at fault, as a dotted path.
    pub fn key(&self) -> Option<&str> {
        self.0.key.as_deref()
    }

    /// The command's exit status: 1 for a failed run, 2 for bad input, 130 for an interruption.
    pub fn exit_status(&self) -> u8 {
        self.0.status
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for prefix in [&self.0.place, &self.0.key].into_iter().flatten() {
            write!(f, "{prefix}: ")?;
        }
        f.write_str(&self.0.message)?;
        if let Some(help) = &self.0.help {
            write!(f, "\n  help: {help}")?;
        }
        Ok(())
    }
}

impl std::error::Error for Error {}
