//! Generates the wire types from `proto/`, with no `protoc` installed, and lists the languages.

use prost::Message;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=proto");
    let files = std::fs::read_dir("proto/dynamix/v1")?.map(|entry| entry.map(|entry| entry.path()));
    let mut files = files.collect::<Result<Vec<_>, _>>()?;
    files.sort();
    let descriptors = protox::compile(files, ["proto"])?;
    pbjson_build::Builder::new()
        .register_descriptors(&descriptors.encode_to_vec())?
        .preserve_proto_field_names()
        .build(&[".dynamix"])?;
    prost_build::Config::new()
        .compile_well_known_types()
        .extern_path(".google.protobuf", "::pbjson_types")
        .compile_fds(descriptors)?;
    list_languages()
}

/// So that a further language is one file, and nothing else.
fn list_languages() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=src/language/words");
    let mut entries = Vec::new();
    for file in std::fs::read_dir("src/language/words")? {
        let path = file?.path();
        if let Some(tag) = path.file_name().and_then(|name| name.to_str()?.strip_suffix(".toml")) {
            // Cargo may reuse this list for a copy of the crate in another folder, so it holds no absolute path.
            let place = format!(r#"concat!(env!("CARGO_MANIFEST_DIR"), "/src/language/words/{tag}.toml")"#);
            entries.push(format!("({tag:?}, include_str!({place}))"));
        }
    }
    entries.sort();
    Ok(std::fs::write(std::env::var("OUT_DIR")? + "/languages.rs", format!("&[{}]", entries.join(", ")))?)
}
