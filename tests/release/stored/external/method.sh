# Keeps a copy of the job, and gives a ready answer. Relative paths start from the spec's folder.
set -e
test $# = 2
test "$1" = "two words"
rm -rf received
cp -R "$2" received
cp answer/* "$2"
