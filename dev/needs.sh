#!/usr/bin/env bash
# Usage: needs.sh GROUP. Installs what a group of make targets needs, or says what is missing.
set -euo pipefail

# A program is named as command=Debian package, and an R package as itself.
programs=(Rscript=r-base-dev cc=r-base-dev)
packages=()
case "$1" in
  build) packages=(cli rlang vctrs) ;;
  demo) packages=(base64enc fields ggplot2 htmltools) ;;
  test)
    packages=(fields future maps ncdf4 progressr raster sf stars terra testthat tibble units withr)
    packages+=(base64enc data.table ggplot2 htmltools RSQLite xml2)
    ;;
  browser) programs+=(chromium=chromium chromedriver=chromium-driver python3=python3) ;;
  lint)
    packages=(lintr)
    programs+=(cargo-clippy=rust-web-clippy cargo-fmt=rustfmt-web)
    programs+=(shellcheck=shellcheck flake8=flake8 mypy=mypy)
    ;;
  vignettes)
    packages=(base64enc fields ggplot2 htmltools knitr rmarkdown RSQLite terra)
    programs+=(pandoc=pandoc qpdf=qpdf xz=xz-utils)
    ;;
  debian) programs=(debootstrap=debootstrap) ;;
  arm) programs=(aarch64-linux-gnu-gcc=crossbuild-essential-arm64 qemu-aarch64=qemu-user) ;;
  check) programs+=(checkbashisms=devscripts) ;;
  bench) packages=(RSQLite terra) programs+=(python3=python3-venv) ;;
  document) packages=(roxygen2) programs+=(python3=python3) ;;
  site) packages=(pkgdown) ;;
  *) echo "There is no group $1" >&2 && exit 2 ;;
esac

missing=()
debian=()
for program in "${programs[@]}"; do
  if ! command -v "${program%=*}" >/dev/null; then
    missing+=("${program%=*}") debian+=("${program#*=}")
  fi
done
# Debian's plain rustc is too old, and the one that it keeps for its browsers is not.
oldest=$(sed -n 's/.*rustc >= \([0-9.]*\).*/\1/p' DESCRIPTION)
found=$(cargo --version >/dev/null 2>&1 && rustc --version | cut -d ' ' -f 2) || found=0
if [ "$1" != debian ] && ! printf '%s\n' "$oldest" "$found" | sort -C -t . -k 1,1n -k 2,2n -s; then
  if command -v rustup >/dev/null; then
    echo "Rust $oldest or later is needed. Please run: rustup update stable" >&2 && exit 1
  fi
  missing+=("Rust $oldest or later, from https://rust-lang.org/tools/install")
  debian+=(rustc-web cargo-web ca-certificates)
fi
if [ "$1" = bench ] && ! python3 -c 'import ensurepip' 2>/dev/null; then
  missing+=("Python's venv") debian+=(python3-venv)
fi
absent="${packages[*]:-}"
if command -v Rscript >/dev/null && [ -n "$absent" ]; then
  absent=$(Rscript -e 'cat(setdiff(commandArgs(TRUE), .packages(TRUE)))' "${packages[@]}")
fi
for package in $absent; do
  missing+=("the R package $package") debian+=("r-cran-$(tr "[:upper:]" "[:lower:]" <<<"$package")")
done
[ ${#missing[@]} -eq 0 ] && exit 0

as_root=(env DEBIAN_FRONTEND=noninteractive)
[ "$(id -u)" -eq 0 ] || as_root=(sudo "${as_root[@]}")
if command -v apt-get >/dev/null && command -v "${as_root[0]}" >/dev/null; then
  echo "Installing ${debian[*]}" >&2
  "${as_root[@]}" apt-get update -qq >&2 &&
    "${as_root[@]}" apt-get install -y -qq --no-install-recommends --no-remove "${debian[@]}" \
      >/dev/null &&
    exit 0
fi
printf 'Please install %s\n' "${missing[@]}" >&2
echo "On Debian: apt-get install ${debian[*]}" >&2
exit 1
