//! What a column of a GIS file can stand for, and the headings that it usually has.

use crate::import::map::rules;

pub(super) const NAME: &str = "name";
pub(super) const ONE_WAY: &str = "oneway";
pub(super) const CLASS: &str = "class";
pub(super) const TRUCK_BAN: &str = "truck_ban";
pub(super) const FROM_LEVEL: &str = "from_level";
pub(super) const TO_LEVEL: &str = "to_level";
pub(super) const LEVEL: &str = "level";
pub(super) const LEFT_NUMBER: &str = rules::NUMBER_KEYS[0];
pub(super) const RIGHT_NUMBER: &str = rules::NUMBER_KEYS[1];
pub(super) const IGNORE: &str = "ignore";

/// Each role with its usual headings, the likeliest first. They are in lower case and have no `_`.
#[rustfmt::skip]
pub(super) const ROLES: [(&str, &[&str]); 9] = [
    (NAME, &[
        "name", "fullname", "fullstreet", "stlabel", "street", "streetname", "stname", "roadname", "rdname",
        "strname", "linearname", "lfname", "label", "strasse", "nom", "nome", "nombre", "名称", "道路名称", "路名",
    ]),
    (ONE_WAY, &[
        "oneway", "onewaydir", "onewaydircode", "onewaycode", "dirtravel", "traveldir", "trafdir",
        "trafficdir", "trafficflow", "flowdir", "flow", "direction", "dir", "方向",
    ]),
    (CLASS, &[
        "highway", "fclass", "roadclass", "rdclass", "streetclass", "stclass", "class", "funcclass",
        "functionalclass", "mtfcc", "roadtype", "featuretype", "type", "道路等级", "等级",
    ]),
    (TRUCK_BAN, &["truckban", "notrucks", "notruck", "truckrestriction", "restriction"]),
    (FROM_LEVEL, &[
        "fromlevel", "fzlev", "fzlevel", "fromzlev", "felev", "fromelev", "flevel", "frmlvlco",
        "nodelevelf", "refzlevel",
    ]),
    (TO_LEVEL, &[
        "tolevel", "tzlev", "tzlevel", "tozlev", "telev", "toelev", "tlevel", "tolvlco", "nodelevelt",
        "nrefzlevel",
    ]),
    (LEVEL, &["level", "zlevel", "zlev", "gradelevel", "layer"]),
    (LEFT_NUMBER, &["lfrom", "lfadd", "lfaddr", "lfromadd", "lfromhn", "llowhn", "fromleft", "leftfrom", "fromaddrl", "lonuml"]),
    (RIGHT_NUMBER, &["rfrom", "rfadd", "rfaddr", "rfromadd", "rfromhn", "rlowhn", "fromright", "rightfrom", "fromaddrr", "lonumr"]),
];
