#!/usr/bin/env bash
# Usage: needs.sh GROUP. Installs what a group of make targets needs, or says what is missing.
set -euo pipefail

# A program is named as command=Debian package, and an R package as itself.
programs=(Rscript=r-base-dev cc=r-base-dev)
packages=()
case "$1" in
  build) ;;
  demo) packages=(fields) ;;
  test) packages=(fields future future.apply maps ncdf4 progressr terra testthat tibble units withr) ;;
  lint) packages=(lintr) programs+=(shellcheck=shellcheck flake8=flake8 mypy=mypy) ;;
  vignettes) packages=(fields knitr rmarkdown terra) programs+=(pandoc=pandoc qpdf=qpdf xz=xz-utils) ;;
  check) programs+=(checkbashisms=devscripts) ;;
  bench) packages=(terra) programs+=(python3=python3-venv) ;;
  document) packages=(roxygen2) ;;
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
if [ "$1" = bench ] && ! python3 -c 'import ensurepip' 2>/dev/null; then
  missing+=("Python's venv") debian+=(python3-venv)
fi
absent="${packages[*]:-}"
if command -v Rscript >/dev/null && [ -n "$absent" ]; then
  absent=$(Rscript -e 'cat(setdiff(commandArgs(TRUE), .packages(TRUE)))' "${packages[@]}")
fi
for package in $absent; do
  missing+=("the R package $package") debian+=("r-cran-$package")
done
[ ${#missing[@]} -eq 0 ] && exit 0

as_root=(env DEBIAN_FRONTEND=noninteractive)
[ "$(id -u)" -eq 0 ] || as_root=(sudo "${as_root[@]}")
if command -v apt-get >/dev/null && command -v "${as_root[0]}" >/dev/null; then
  echo "Installing ${debian[*]}" >&2
  "${as_root[@]}" apt-get update -qq >&2 &&
    "${as_root[@]}" apt-get install -y -qq --no-install-recommends "${debian[@]}" >/dev/null &&
    exit 0
fi
printf 'Please install %s\n' "${missing[@]}" >&2
echo "On Debian or Ubuntu: apt-get install ${debian[*]}" >&2
exit 1
