name: Test and build

on:
  push:
    branches: [main]
    tags: ['v*']
  pull_request:

permissions:
  contents: read

env:
  POOLBAR_CACHE_DIR: ${{ github.workspace }}/../poolbar-cache

jobs:
  # A Mac runner can't start the Linux VM that builds the guest image, so every job gets it from here.
  image:
    strategy:
      matrix:
        include:
          - { arch: amd64, runner: ubuntu-24.04 }
          - { arch: arm64, runner: ubuntu-24.04-arm }
    runs-on: ${{ matrix.runner }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 22
      - uses: actions/cache@v4
        with:
          path: image.tar
          key: image-${{ matrix.arch }}-${{ hashFiles('vm-assets/**', 'build/setup/image.ts') }}
      - name: Build the guest image
        run: |
          [ ! -e image.tar ] || exit 0
          npm run image
          (cd "$POOLBAR_CACHE_DIR" && tar -c image-*) > image.tar
      - uses: actions/upload-artifact@v4
        with:
          name: image-${{ matrix.arch }}
          path: image.tar

  build:
    needs: image
    strategy:
      fail-fast: false
      matrix:
        include:
          - { arch: amd64, runner: ubuntu-24.04, test: true }
          - { arch: arm64, runner: ubuntu-24.04-arm, test: false }
          - { arch: arm64, runner: macos-15, test: true }
          - { arch: amd64, runner: macos-15-intel, test: true }
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 22
      - uses: actions/download-artifact@v4
        with:
          name: image-${{ matrix.arch }}
      - name: Put the image in the cache
        run: mkdir -p "$POOLBAR_CACHE_DIR" && tar -C "$POOLBAR_CACHE_DIR" -xf image.tar && rm image.tar
      - name: Allow KVM
        if: runner.os == 'Linux'
        run: '[ ! -e /dev/kvm ] || sudo setfacl -m "u:$USER:rw" /dev/kvm'
      - name: Set up, and run the self-test
        run: npm run setup && node dist/poolbar.cjs doctor --self-test
      - if: matrix.test
        run: npm test
      - name: Build the installers, signed and notarised where the secrets exist
        env:
          POOLBAR_HOMEPAGE: ${{ github.server_url }}/${{ github.repository }}
          CSC_LINK: ${{ runner.os == 'macOS' && secrets.MAC_CERTIFICATE || '' }}
          CSC_KEY_PASSWORD: ${{ secrets.MAC_CERTIFICATE_PASSWORD }}
          APPLE_ID: ${{ secrets.APPLE_ID }}
          APPLE_APP_SPECIFIC_PASSWORD: ${{ secrets.APPLE_APP_SPECIFIC_PASSWORD }}
          APPLE_TEAM_ID: ${{ secrets.APPLE_TEAM_ID }}
        run: |
          # electron-builder takes an empty variable for a file name.
          [ -n "$CSC_LINK" ] || unset CSC_LINK CSC_KEY_PASSWORD APPLE_ID APPLE_APP_SPECIFIC_PASSWORD APPLE_TEAM_ID
          npm run package
      - uses: actions/upload-artifact@v4
        with:
          name: installers-${{ matrix.runner }}
          path: release/poolbar-*
