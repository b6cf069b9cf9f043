//! How a command names a street.

use crate::wire::v1;

#[derive(clap::Args)]
#[group(id = "by_name", multiple = true)]
pub(super) struct StreetName {
    /// A street by its name, in any usual spelling; repeat for several
    #[arg(long, value_name = "NAME")]
    street: Vec<String>,
    /// Only the part of the street that begins at this cross street, or at "dead end"
    #[arg(long, value_name = "STREET", requires_all = ["street", "to"])]
    from: Option<String>,
    /// The cross street at which that part ends
    #[arg(long, value_name = "STREET", requires = "from")]
    to: Option<String>,
    /// Only this side: north, south, east, west, odd, even, left or right
    #[arg(long)]
    side: Option<String>,
    /// Only roads of these classes: main, side, or such as primary,secondary
    #[arg(long, value_name = "CLASSES")]
    class: Option<String>,
}

impl StreetName {
    /// Returns a message for each named street. If only a class or a side is given, it returns one without a name.
    pub fn messages(&self) -> Vec<v1::Street> {
        let [from_street, to_street, side, road_class] =
            [&self.from, &self.to, &self.side, &self.class].map(|text| text.clone().unwrap_or_default());
        let unnamed = v1::Street { name: String::new(), from_street, to_street, side, road_class };
        match &self.street[..] {
            [] => Vec::from_iter((unnamed != v1::Street::default()).then_some(unnamed)),
            names => names.iter().map(|name| v1::Street { name: name.clone(), ..unnamed.clone() }).collect(),
        }
    }
}
