#!/usr/bin/env bash
# Fuzzes each target for so many seconds: run.sh SECONDS [TARGET...]. Needs cargo-fuzz.
# What it finds is in target/fuzz/found. Mend the fault, and put the input in testdata/fuzz as TARGET-what-it-shows.
set -euo pipefail
cd "$(dirname "$0")/../.."
cargo test --quiet --workspace --test cli fuzzing::the_seeds
cargo fuzz build --fuzz-dir .ci/fuzz --sanitizer none --debug-assertions --codegen-units 16 --target-dir target/fuzz
mkdir -p target/fuzz/found
for target in $(if (($# > 1)); then echo "${@:2}"; else ls target/tmp/seeds; fi); do
    mkdir -p "target/fuzz/corpus/$target"
    TARGET=$target TMPDIR=/dev/shm target/fuzz/*/release/parsers -max_total_time="$1" -timeout=10 -max_len=131072 \
        -artifact_prefix="target/fuzz/found/$target-" "target/fuzz/corpus/$target" "target/tmp/seeds/$target"
done
