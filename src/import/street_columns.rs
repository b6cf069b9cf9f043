//! The headings of the columns that say which streets a row of a street list means.

use crate::formats::table::Column;

pub(super) const NAME: Column = &[
    "name",
    "street",
    "street_name",
    "road",
    "road_name",
    "名称",
    "道路",
    "道路名称",
    "路名",
    "st_name",
    "streetname",
    "on_street",
    "corridor",
    "strasse",
    "straße",
    "straßenname",
    "roadname",
    "路段名称",
    "街道名称",
    "道路名",
];
pub(super) const WAY: Column = &["osm_way", "way", "way_id", "osm_id"];
pub(super) const LINK: Column = &["link", "link_id"];
pub(super) const CLASS: Column = &["class", "road_class", "highway", "道路等级"];
pub(super) const FROM: Column = &["from", "from_street", "from_st", "cross_street_1", "起点", "von", "起始点"];
pub(super) const TO: Column = &["to", "to_street", "to_st", "cross_street_2", "终点", "止点", "bis", "终止点", "讫点"];
#[rustfmt::skip]
pub(super) const BLOCK: Column = &[
    "block", "limits", "between", "from_to", "起止点", "起止", "起讫点", "起止路段", "起止位置", "起止地点", "起点_终点", "作业范围",
];
#[rustfmt::skip]
pub(super) const SIDE: Column = &[
    "side", "sides", "side_of_street", "street_side", "blockside", "作业侧", "侧别", "单双侧", "direction", "方向", "作业方向",
];
