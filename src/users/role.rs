//! What each role may do.

use derive_more::Display;
use serde::{Deserialize, Serialize};

use crate::wire::v1::{self, command::Action};

#[derive(Clone, Copy, Debug, Display, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "snake_case")]
#[display(rename_all = "snake_case")]
pub(crate) enum Role {
    /// Only reads, as the city's auditor does
    Viewer,
    /// Also raises, confirms and dismisses alerts
    Inspector,
    /// Gives any order
    Dispatcher,
}

#[derive(Clone, Copy, Debug, Display, PartialEq, Eq)]
pub(crate) enum Right {
    #[display("read")]
    Read,
    #[display("raise, confirm or dismiss alerts")]
    Alert,
    #[display("give orders")]
    Order,
}

impl Role {
    pub fn has(self, right: Right) -> bool {
        match self {
            Self::Viewer => right == Right::Read,
            Self::Inspector => matches!(right, Right::Read | Right::Alert),
            Self::Dispatcher => true,
        }
    }
}

impl Right {
    /// A command that is not named here is a dispatcher's, so a new one is never left open.
    pub fn needed_for(command: &v1::Command) -> Self {
        match command.action {
            Some(Action::ConfirmAlert(_) | Action::UnconfirmAlert(_)) => Self::Alert,
            Some(Action::DismissAlert(_) | Action::DismissSuspectedAlert(_) | Action::RestoreAlert(_)) => Self::Alert,
            _ => Self::Order,
        }
    }
}
