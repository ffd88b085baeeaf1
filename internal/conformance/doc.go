// Package conformance is a test of the promises that hold for every construct. Each is
// checked against one table of all the calls that can wait, so a new construct needs only
// a row there.
package conformance
