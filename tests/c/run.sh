#!/bin/sh
# Runs each argument as a test command, and fails if any does.
passed=0
failed=0
for command in "$@"; do
    if $command; then
        echo "ok      $command"
        passed=$((passed + 1))
    else
        echo "FAILED  $command"
        failed=$((failed + 1))
    fi
done
echo "C: $passed passed, $failed failed"
[ "$failed" -eq 0 ]
