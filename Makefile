# Everything uses the release profile, because HiGHS takes minutes to build once for each profile.
CARGO_FLAGS = --release --locked
FILE = topologies/village-mesh.toml

.PHONY: run build test test-reference lint bench tools

run: tools
	cargo run $(CARGO_FLAGS) -- run $(FILE)

build: tools
	cargo build $(CARGO_FLAGS)

test: tools
	cargo test $(CARGO_FLAGS)

# Needs the reference data; see docs/benchmarks.md.
test-reference: tools
	cargo test $(CARGO_FLAGS) --test reference -- --ignored

lint: tools
	cargo fmt --check
	cargo check $(CARGO_FLAGS)
	cargo clippy $(CARGO_FLAGS) --all-targets -- -D warnings

bench: tools
	cargo bench --locked --bench speed

tools:
	@scripts/build-tools
