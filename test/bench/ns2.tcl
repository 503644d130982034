# Replays a movement file and a flows file in ns-2 under AODV, to time it beside our simulator.
# Usage: ns ns2.tcl MOVEMENT FLOWS NODES WIDTH HEIGHT SECONDS ON|OFF
lassign $argv movement flows count width height seconds trace

Mac/802_11 set dataRate_ 2Mb
Agent/UDP set packetSize_ 2000
set ns_ [new Simulator]
# Delay, hops and overhead can only be had from the trace. Reading it is not timed.
$ns_ trace-all [open /dev/null w]
set area [new Topography]
$area load_flatgrid $width $height
set god_ [create-god $count]
$ns_ node-config -adhocRouting AODV -llType LL -macType Mac/802_11 \
  -ifqType Queue/DropTail/PriQueue -ifqLen 50 -antType Antenna/OmniAntenna \
  -propType Propagation/TwoRayGround -phyType Phy/WirelessPhy \
  -channel [new Channel/WirelessChannel] -topoInstance $area \
  -agentTrace $trace -routerTrace $trace -macTrace OFF -movementTrace OFF
for {set id 0} {$id < $count} {incr id} {
  set node_($id) [$ns_ node]
  $node_($id) random-motion 0
}
source $movement

set sinks {}
foreach line [lrange [split [string trim [read [open $flows]]] "\n"] 1 end] {
  lassign [split [string trim $line] ","] from to start stop bytes perSecond
  set sender [new Agent/UDP]
  set sink [new Agent/LossMonitor]
  $ns_ attach-agent $node_($from) $sender
  $ns_ attach-agent $node_($to) $sink
  $ns_ connect $sender $sink
  set traffic [new Application/Traffic/CBR]
  $traffic set packetSize_ $bytes
  $traffic set interval_ [expr 1.0 / $perSecond]
  $traffic attach-agent $sender
  $ns_ at $start "$traffic start"
  $ns_ at $stop "$traffic stop"
  lappend sinks $sink
}

proc finish {} {
  set delivered 0
  foreach sink $::sinks { incr delivered [$sink set npkts_] }
  puts "delivered $delivered"
  exit 0
}
$ns_ at $seconds finish
$ns_ run
