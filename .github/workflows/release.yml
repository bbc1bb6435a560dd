# A tag such as v0.2.0 builds one program for each system, and attaches them to a draft release.
name: release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  build:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: windows-latest, target: x86_64-pc-windows-msvc, name: windows-x86-64 }
          - { os: macos-latest, target: aarch64-apple-darwin, name: macos-arm64 }
          - { os: macos-latest, target: x86_64-apple-darwin, name: macos-x86-64, cross: true }
          # The oldest image that is supported, so that the program runs with older C libraries too.
          - { os: ubuntu-24.04, target: x86_64-unknown-linux-gnu, name: linux-x86-64 }
    runs-on: ${{ matrix.os }}
    defaults:
      run:
        shell: bash
    env:
      TARGET: ${{ matrix.target }}
      NAME: seqwatch-${{ matrix.name }}
      # A locked-down laptop may lack the Visual C++ runtime.
      CARGO_TARGET_X86_64_PC_WINDOWS_MSVC_RUSTFLAGS: -C target-feature=+crt-static
    steps:
      - run: git config --global core.autocrlf false
      - uses: actions/checkout@v6
      - run: rustup toolchain install stable --profile minimal --target "$TARGET" && rustup default stable
      - run: cargo test --locked --release --test cli --target "$TARGET"
        if: ${{ !matrix.cross }}
      - run: cargo build --locked --release --target "$TARGET"
      - name: Pack the program with its manual
        run: |
          mkdir -p "$NAME/sample-data" dist
          cp -r README.md docs "$NAME"
          cp sample-data/README.md "$NAME/sample-data"
          if [ "$RUNNER_OS" = Windows ]; then
            cp "target/$TARGET/release/seqwatch.exe" "$NAME"
            7z a "dist/$NAME.zip" "$NAME"
          else
            cp "target/$TARGET/release/seqwatch" "$NAME"
            tar -czf "dist/$NAME.tar.gz" "$NAME"
          fi
      - uses: actions/upload-artifact@v7
        with:
          name: ${{ matrix.name }}
          path: dist/*

  publish:
    if: startsWith(github.ref, 'refs/tags/')
    needs: build
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v8
        with:
          merge-multiple: true
      - run: |
          sha256sum seqwatch-* > SHA256SUMS
          gh release create "$GITHUB_REF_NAME" --draft --title "seqwatch $GITHUB_REF_NAME" --generate-notes seqwatch-* SHA256SUMS
        env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
