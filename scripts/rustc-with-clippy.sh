#!/bin/sh
# Compiles our own crate with clippy in place of rustc, so that one build serves both the lints and the tests.
# `cargo clippy` would check every dependency a second time.
exec clippy-driver "$@" --deny warnings
