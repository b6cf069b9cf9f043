//! What people call a street or an alert, in a form that any language can put into words.

use itertools::Itertools;

use super::Street;
use crate::network::{LinkId, StreetMap};
use crate::units::Metres;

/// The small circle is quick, and mostly enough. A street beyond the large one does not help anyone to find a place.
const RADII: [Metres; 2] = [Metres(100.0), Metres(400.0)];

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) enum Label {
    /// There is nothing better than an id.
    #[default]
    None,
    Name(String),
    /// A road with no name, and the nearest street that has one.
    Unnamed {
        near: Option<String>,
    },
}

impl Label {
    pub fn of_link(link: LinkId, map: &StreetMap) -> Self {
        if let Some(name) = &map.network.link(link).name {
            return Self::Name(name.clone());
        }
        let arc = link.arc(true);
        let (middle, _) = map.pose(arc, map.network.length(arc) / 2.0);
        let nearest = RADII.into_iter().find_map(|radius| {
            let feet = map.near(middle, radius).into_iter();
            let named = feet.filter_map(|foot| Some((foot.distance, map.network.link(foot.link).name.as_ref()?)));
            named.min_by(|one, other| one.0.0.total_cmp(&other.0.0))
        });
        Self::Unnamed { near: nearest.map(|(_, name)| name.clone()) }
    }

    /// That of the street which makes up most of these. The roads with no name count as one street.
    pub fn of_most<'a>(streets: impl Iterator<Item = &'a Street> + Clone, map: &'a StreetMap) -> Self {
        let network = &*map.network;
        let length_of = |street: &Street| street.length(network).0;
        let by_name = streets.clone().map(|street| (street.name(network), length_of(street))).into_grouping_map().sum();
        let longest = by_name.into_iter().max_by(|one, other| one.1.total_cmp(&other.1).then(other.0.cmp(&one.0)));
        if let Some((Some(name), _)) = longest {
            return Self::Name(name.to_owned());
        }
        let unnamed = streets.filter(|street| street.name(network).is_none());
        let link = unnamed.max_by(|one, other| length_of(one).total_cmp(&length_of(other))).and_then(Street::link);
        // On a map with no names at all, an alert's id says more than "a road with no name" would.
        link.map(|link| Self::of_link(link, map)).filter(|label| label.near().is_some()).unwrap_or_default()
    }

    pub fn name(&self) -> Option<&str> {
        if let Self::Name(name) = self { Some(name) } else { None }
    }

    pub fn near(&self) -> Option<&str> {
        if let Self::Unnamed { near } = self { near.as_deref() } else { None }
    }

    pub fn in_english(&self) -> Option<String> {
        match self {
            Self::None => None,
            Self::Name(name) => Some(name.clone()),
            Self::Unnamed { near: Some(near) } => Some(format!("an unnamed road near {near}")),
            Self::Unnamed { near: None } => Some("a street with no name".into()),
        }
    }
}
