# shellcheck shell=bash
# Installs what the other scripts lack, on x86-64 Debian 12. They source this file.

cache=${XDG_CACHE_HOME:-$HOME/.cache}/tercet

as_root() {
  if ((EUID == 0)); then "$@"; else sudo "$@"; fi
}

# install_packages PACKAGE...
install_packages() {
  local package
  for package; do
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] && continue
    as_root apt-get update -qq
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends "$@" >&2
    return
  done
}

# use_rust VERSION [COMPONENT...] puts conda-forge's Rust first on the PATH, and leaves the installed Rust alone.
use_rust() {
  local version=$1 packages=(rust rust-std-x86_64-unknown-linux-gnu "${@:2}")
  rust=$cache/rust-$version
  if [[ $(cat "$rust/packages" 2>/dev/null) != "${packages[*]}" ]]; then
    if ! command -v micromamba >/dev/null; then
      echo "$0 takes Rust $version from conda-forge: install micromamba first" >&2
      exit 1
    fi
    rm -rf "$rust"
    micromamba create -y -q -p "$rust" -c conda-forge --no-deps "${packages[@]/%/=$version}" >&2
    echo "${packages[*]}" >"$rust/packages"
  fi
  export PATH=$rust/bin:$PATH
}

# One Rust for other systems and for the API's listing. `.ci/api` must be able to read its rustdoc's JSON.
use_pinned_rust() {
  use_rust 1.96.0 rust-src rust-std-{x86_64-pc-windows-msvc,aarch64-apple-darwin}
}
