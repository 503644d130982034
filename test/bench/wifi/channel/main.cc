// Joins TAP devices by ns-3's ad hoc 802.11a, in step with a slowed wall clock. Start it in a network
// namespace. It prints "ready" once the devices exist, and then takes one command a line:
//
//   start                  begin the simulation, once every device is up on its host
//   move ID X Y VX VY      place a node, in metres and metres a second
//   silence ID             cut a node's radio off for good
//   totals                 print a line of JSON with every node's counts, and the time spent behind
//
// The file STATIONS/ID holds node ID's station dump. The program ends when its input does.
#include <ns3/propagation-module.h>

#include <poll.h>

#include <chrono>
#include <deque>
#include <fstream>
#include <iostream>
#include <sstream>

#include "adapter.h"

using namespace ns3;

namespace {

// With these, the mean signal falls to the sensitivity at 158 m.
constexpr double POWER_DBM = 18;
constexpr double LOSS_AT_1_M_DB = 40;
constexpr double LOSS_EXPONENT = 3;
constexpr double SENSITIVITY_DBM = -88;
// This is close to Rician fading with a line of sight four times as strong as the echoes.
constexpr double NAKAGAMI_M = 3;

constexpr int64_t DUMP_EVERY_MS = 200;
constexpr timespec LONGEST_WAIT = {0, 200'000};
// A step that has to make up more simulated time than this has fallen behind.
constexpr int64_t BEHIND_MS = 10;

struct Options {
  uint32_t nodes = 2;
  uint32_t seed = 1;
  bool fading = true;
  double slowdown = 3;
  std::string stations = ".";
};

Ptr<YansWifiChannel> makeAir(bool fading) {
  YansWifiChannelHelper air;
  air.SetPropagationDelay("ns3::ConstantSpeedPropagationDelayModel");
  air.AddPropagationLoss("ns3::LogDistancePropagationLossModel", "ReferenceLoss",
                         DoubleValue(LOSS_AT_1_M_DB), "Exponent", DoubleValue(LOSS_EXPONENT));
  const DoubleValue m(NAKAGAMI_M);
  if (fading) air.AddPropagationLoss("ns3::NakagamiPropagationLossModel", "m0", m, "m1", m, "m2", m);
  return air.Create();
}

NetDeviceContainer makeRadios(const Options& options) {
  const NodeContainer nodes(options.nodes);
  YansWifiPhyHelper phy;
  phy.SetChannel(makeAir(options.fading));
  for (const char* name : {"TxPowerStart", "TxPowerEnd"}) phy.Set(name, DoubleValue(POWER_DBM));
  phy.SetPreambleDetectionModel("ns3::ThresholdPreambleDetectionModel", "MinimumRssi",
                                DoubleValue(SENSITIVITY_DBM));
  WifiMacHelper mac;
  mac.SetType("ns3::AdhocWifiMac", "QosSupported", BooleanValue(true));
  WifiHelper wifi;
  wifi.SetStandard(WIFI_STANDARD_80211a);
  wifi.SetRemoteStationManager("ns3::MinstrelWifiManager");
  return wifi.Install(phy, mac, nodes);
}

class Session {
 public:
  explicit Session(const Options& options) : options(options) {
    const NetDeviceContainer radios = makeRadios(options);
    for (uint32_t at = 0; at < radios.GetN(); at++)
      adapters.emplace_back(at + 1, DynamicCast<WifiNetDevice>(radios.Get(at)));
  }

  void run() {
    // A TAP device that is still down polls as an error, so only commands are read until the start.
    while (!startedAt)
      if (!readCommands()) return;
    std::vector<pollfd> inputs;
    for (const Adapter& adapter : adapters) inputs.push_back({adapter.tap, POLLIN, 0});
    inputs.push_back({STDIN_FILENO, POLLIN, 0});
    writeDumps();
    for (;;) {
      ppoll(inputs.data(), inputs.size(), &LONGEST_WAIT, nullptr);
      catchUp();
      for (size_t at = 0; at < adapters.size(); at++) {
        // Its host has gone. Going on would spin, and this program runs at real-time priority.
        if (inputs[at].revents & POLLERR) return;
        if (inputs[at].revents) adapters[at].readHost();
      }
      if (inputs.back().revents && !readCommands()) return;
    }
  }

 private:
  const Options options;
  // ns-3's callbacks point at the adapters, and a deque never moves them.
  std::deque<Adapter> adapters;
  std::optional<std::chrono::steady_clock::time_point> startedAt;
  std::string unread;
  Time behind;

  void catchUp() {
    const std::chrono::nanoseconds real = std::chrono::steady_clock::now() - *startedAt;
    const Time step = NanoSeconds(int64_t(real.count() / options.slowdown)) - Simulator::Now();
    if (step > MilliSeconds(BEHIND_MS)) behind += step;
    Simulator::Stop(step);
    Simulator::Run();
  }

  // Each file is replaced whole, so that a reader never sees half a dump.
  void writeDumps() {
    const std::string draft = options.stations + "/draft";
    for (size_t at = 0; at < adapters.size(); at++) {
      std::ofstream out(draft);
      adapters[at].stations.print(out);
      out.close();
      std::rename(draft.c_str(), (options.stations + "/" + std::to_string(at + 1)).c_str());
    }
    Simulator::Schedule(MilliSeconds(DUMP_EVERY_MS), &Session::writeDumps, this);
  }

  // Returns false at the end of the input.
  bool readCommands() {
    char chunk[4096];
    const ssize_t bytes = read(STDIN_FILENO, chunk, sizeof chunk);
    if (bytes <= 0) return false;
    std::istringstream lines(unread.append(chunk, bytes));
    // The piece that no newline ends stays in `unread`.
    while (std::getline(lines, unread) && !lines.eof()) execute(unread);
    return true;
  }

  void execute(const std::string& line) {
    std::istringstream fields(line);
    std::string command;
    size_t id = 0;
    Vector placeM, velocityMps;
    fields >> command >> id >> placeM.x >> placeM.y >> velocityMps.x >> velocityMps.y;
    if (command == "start") startedAt = std::chrono::steady_clock::now();
    else if (command == "move") adapters.at(id - 1).move(placeM, velocityMps);
    else if (command == "silence") adapters.at(id - 1).silence();
    else if (command == "totals") printTotals();
    else NS_ABORT_MSG("unknown command: " << line);
  }

  void printTotals() const {
    std::cout << "{\"atUs\":" << Simulator::Now().GetMicroSeconds()
              << ",\"behindUs\":" << behind.GetMicroSeconds() << ",\"nodes\":[";
    for (size_t at = 0; at < adapters.size(); at++) {
      if (at > 0) std::cout << ",";
      adapters[at].printTotals(std::cout);
    }
    std::cout << "]}" << std::endl;
  }
};

}  // namespace

int main(int argc, char** argv) {
  Options options;
  CommandLine flags;
  flags.AddValue("nodes", "how many nodes there are", options.nodes);
  flags.AddValue("seed", "picks the fading and the backoffs", options.seed);
  flags.AddValue("fading", "whether each frame fades", options.fading);
  flags.AddValue("slowdown", "the real seconds in a simulated one", options.slowdown);
  flags.AddValue("stations", "the folder for the station dumps", options.stations);
  flags.Parse(argc, argv);
  RngSeedManager::SetRun(options.seed);
  Session session(options);
  std::cout << "ready" << std::endl;
  session.run();
  // ns-3's own teardown would call back into adapters that are already gone.
  _exit(0);
}
