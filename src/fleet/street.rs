//! A street as the record, an alert or a closure names it, which may outlive the map.

use serde::{Deserialize, Serialize};

use crate::network::{LinkId, LonLat, Network, StreetMap};
use crate::units::Metres;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Street {
    OnMap(LinkId),
    /// A link of an earlier map that this one lacks, or has drawn otherwise.
    Former(Box<FormerLink>),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct FormerLink {
    pub id: String,
    pub name: Option<String>,
    pub length: Metres,
    pub line: Vec<LonLat>,
}

impl Street {
    pub fn link(&self) -> Option<LinkId> {
        match self {
            Self::OnMap(link) => Some(*link),
            Self::Former(_) => None,
        }
    }

    pub fn id<'a>(&'a self, network: &'a Network) -> &'a str {
        match self {
            Self::OnMap(link) => &network.link(*link).id,
            Self::Former(link) => &link.id,
        }
    }

    pub fn name<'a>(&'a self, network: &'a Network) -> Option<&'a str> {
        match self {
            Self::OnMap(link) => network.link(*link).name.as_deref(),
            Self::Former(link) => link.name.as_deref(),
        }
    }

    pub fn length(&self, network: &Network) -> Metres {
        match self {
            Self::OnMap(link) => network.link(*link).length,
            Self::Former(link) => link.length,
        }
    }

    pub fn line(&self, map: &StreetMap, forward: bool) -> Vec<LonLat> {
        match self {
            Self::OnMap(link) => map.line(link.arc(forward)).collect(),
            Self::Former(link) if forward => link.line.clone(),
            Self::Former(link) => link.line.iter().rev().copied().collect(),
        }
    }
}
