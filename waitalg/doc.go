// Package waitalg describes how a thread waits, and predicts what that costs.
//
// A thread that cannot go on has four kinds of [Mechanism] to choose from. Three are
// cheap to start but cost more the longer the wait lasts. The fourth, [Block],
// costs a fixed amount B. A [Policy] is the rule for choosing: one mechanism
// always, or a cheap one until it has cost α·B and then Block. With α = 1 no
// wait costs more than twice what a thread that knew the future would pay.
//
// The package only describes policies. Pools (package contexts) and simulated
// machines (package hwmodel) carry them out.
//
// # Choosing α
//
// A [Profile] records a program's own waits, and finds the α that suits them.
// Given a [Distribution] of waits, a [CostModel] finds the expected cost of a
// policy and the α that costs least. When only the shape of the waits is known,
// a [Family] gives the worst case of a policy and the α whose worst case is
// mildest.
//
// # Choosing the number of contexts
//
// A [ContextModel] predicts how busy a processor with several contexts is, how
// many of them are enabled, and what [SwitchBlock] saves over [SwitchSpin].
package waitalg
