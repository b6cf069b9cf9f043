//! The positions of junctions, links and arcs in a network.

use crate::units::index_type;

index_type!(
    /// A junction or dead end.
    NodeId
);
index_type!(
    /// A street between two junctions. Parallel streets and loops are links of their own.
    LinkId
);
index_type!(
    /// A link in one of its two directions.
    ArcId
);
