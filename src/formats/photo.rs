//! A photo of dust. It is a JPEG file, which is stored as it came and never decoded.

use bytes::Bytes;
use derive_more::Display;
use sha2::{Digest, Sha256};

/// It fits into one message of the broker, and a phone sends it in a few seconds over a poor connection.
const LARGEST: usize = 120 * 1024;
const ID_DIGITS: usize = 32;
const JPEG_BEGINS: [u8; 3] = [0xFF, 0xD8, 0xFF];

/// It is the start of the photo's SHA-256. So sending a photo twice is harmless, and none can be swapped for another.
#[derive(Clone, Debug, Display, PartialEq, Eq)]
pub(crate) struct PhotoId(String);

impl PhotoId {
    pub fn parse(text: &str) -> Option<Self> {
        let is_an_id = text.len() == ID_DIGITS && text.bytes().all(|digit| matches!(digit, b'0'..=b'9' | b'a'..=b'f'));
        is_an_id.then(|| Self(text.to_owned()))
    }
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum PhotoError {
    #[error("a photo may have {} KiB at most; make it smaller", LARGEST / 1024)]
    TooLarge,
    #[error("a photo has to be a JPEG file")]
    NoJpeg,
}

pub(crate) struct Photo(Bytes);

impl Photo {
    pub fn read(bytes: Bytes) -> Result<Self, PhotoError> {
        if bytes.len() > LARGEST {
            return Err(PhotoError::TooLarge);
        }
        bytes.starts_with(&JPEG_BEGINS).then_some(Self(bytes)).ok_or(PhotoError::NoJpeg)
    }

    pub fn id(&self) -> PhotoId {
        PhotoId(format!("{:x}", Sha256::digest(&self.0))[..ID_DIGITS].to_owned())
    }

    pub fn bytes(&self) -> Bytes {
        self.0.clone()
    }
}
