name: check

on: [push, pull_request]

permissions:
  contents: read

jobs:
  platforms:
    strategy:
      fail-fast: false
      matrix:
        include:
          - {os: ubuntu-latest, r: release, rust: stable}
          - {os: ubuntu-latest, r: "4.2", rust: "1.89"}
          - {os: ubuntu-24.04-arm, r: release, rust: stable}
          - {os: macos-latest, r: release, rust: stable}
          - {os: windows-latest, r: release, rust: stable, target: x86_64-pc-windows-gnu}
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v4
      - uses: dtolnay/rust-toolchain@master
        with:
          toolchain: ${{ matrix.rust }}
          targets: ${{ matrix.target }}
      - uses: r-lib/actions/setup-pandoc@v2
      - uses: r-lib/actions/setup-r@v2
        with:
          r-version: ${{ matrix.r }}
          use-public-rspm: true
      - uses: r-lib/actions/setup-r-dependencies@v2
        with:
          extra-packages: any::rcmdcheck
      - run: cargo test --manifest-path src/rust/Cargo.toml --locked --workspace --exclude smoothier
      - run: dev/vendor.sh .
        shell: bash
      - uses: r-lib/actions/check-r-package@v2

  debian:
    runs-on: ubuntu-latest
    container: rust:bookworm
    steps:
      - uses: actions/checkout@v4
      - run: rustup component add clippy rustfmt
      - run: .ci/run && make dist
