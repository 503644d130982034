// One node's Wi-Fi adapter: a TAP device toward its host, and an ns-3 radio toward the air.
#pragma once

#include <ns3/core-module.h>
#include <ns3/mobility-module.h>
#include <ns3/network-module.h>
#include <ns3/wifi-module.h>

#include <fcntl.h>
#include <linux/if.h>
#include <linux/if_ether.h>
#include <linux/if_tun.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <cstring>

#include "station-table.h"

class Adapter {
 public:
  const int tap;
  StationTable stations;

  // Node 10 gets the TAP device p10, and the hardware address 02:77:00:00:00:0a.
  Adapter(uint8_t id, ns3::Ptr<ns3::WifiNetDevice> radio) : tap(openTap(id)), radio(radio) {
    using ns3::MakeCallback;
    const uint8_t bytes[ETH_ALEN] = {0x02, 0x77, 0, 0, 0, id};
    ns3::Mac48Address address;
    address.CopyFrom(bytes);
    radio->SetAddress(address);
    // The frame exchange manager keeps a copy of the address, by which it picks what to acknowledge.
    radio->GetMac()->GetFrameExchangeManager()->SetAddress(address);
    radio->GetNode()->AggregateObject(movement);
    // In promiscuous mode, ns-3 would drop a retry as a duplicate of a frame that it only overheard.
    radio->SetReceiveCallback(MakeCallback(&Adapter::deliver, this));
    const auto phy = radio->GetPhy();
    phy->TraceConnectWithoutContext("MonitorSnifferRx", MakeCallback(&Adapter::decoded, this));
    phy->TraceConnectWithoutContext("MonitorSnifferTx", MakeCallback(&Adapter::radiated, this));
    radio->GetRemoteStationManager()->TraceConnectWithoutContext(
        "MacTxFinalDataFailed", MakeCallback(&Adapter::gaveUp, this));
  }

  void move(const ns3::Vector& placeM, const ns3::Vector& velocityMps) {
    movement->SetPosition(placeM);
    movement->SetVelocity(velocityMps);
  }

  // The gains cut the radio off at once, even in the middle of an exchange, as a power cut would.
  void silence() {
    isSilent = true;
    radio->GetPhy()->SetTxGain(SILENT_GAIN_DB);
    radio->GetPhy()->SetRxGain(SILENT_GAIN_DB);
  }

  // Queues every frame that the host has written.
  void readHost() {
    uint8_t frame[MAX_FRAME_BYTES];
    for (ssize_t bytes; (bytes = read(tap, frame, sizeof frame)) >= ETH_HLEN + 2;) {
      if (isSilent) continue;
      ns3::Mac48Address to;
      to.CopyFrom(frame);
      const uint16_t type = frame[12] << 8 | frame[13];
      const auto packet = ns3::Create<ns3::Packet>(frame + ETH_HLEN, bytes - ETH_HLEN);
      ns3::SocketPriorityTag tag;
      tag.SetPriority(to.IsGroup() ? 0 : userPriority(type, frame + ETH_HLEN));
      packet->AddPacketTag(tag);
      frames++;
      if (!to.IsGroup() && bytes > MAX_SMALL_FRAME_BYTES) dataUnicasts++;
      ns3::Simulator::ScheduleWithContext(radio->GetNode()->GetId(), ns3::Time(0),
                                          &Adapter::enqueue, this, packet, to, type);
    }
  }

  void printTotals(std::ostream& out) const {
    out << "{\"frames\":" << frames << ",\"dataUnicasts\":" << dataUnicasts
        << ",\"retries\":" << retries << ",\"failures\":" << failures
        << ",\"refusedByHost\":" << refusedByHost
        << ",\"airtimeUs\":" << airtime.GetMicroSeconds() << "}";
  }

 private:
  static constexpr size_t MAX_FRAME_BYTES = 2048;
  // A datagram of a call is longer than this, and a probe or an acknowledgement is not.
  static constexpr ssize_t MAX_SMALL_FRAME_BYTES = 190;
  static constexpr double SILENT_GAIN_DB = -200;

  const ns3::Ptr<ns3::WifiNetDevice> radio;
  const ns3::Ptr<ns3::ConstantVelocityMobilityModel> movement =
      ns3::CreateObject<ns3::ConstantVelocityMobilityModel>();
  // The receive callback is not told the destination, so it is kept from the frame just decoded.
  ns3::Mac48Address destination;
  bool isSilent = false;
  long frames = 0, dataUnicasts = 0, retries = 0, failures = 0, refusedByHost = 0;
  ns3::Time airtime;

  static int openTap(int id) {
    ifreq request{};
    snprintf(request.ifr_name, IFNAMSIZ, "p%d", id);
    request.ifr_flags = IFF_TAP | IFF_NO_PI;
    const int fd = open("/dev/net/tun", O_RDWR | O_NONBLOCK);
    NS_ABORT_MSG_IF(fd < 0 || ioctl(fd, TUNSETIFF, &request) < 0,
                    "cannot make a TAP device: " << strerror(errno));
    return fd;
  }

  // Linux before 6.8 picks the 802.11 queue by the first three bits of the DSCP.
  static uint8_t userPriority(uint16_t type, const uint8_t* ip) {
    if (type == ETH_P_IP) return ip[1] >> 5;
    if (type == ETH_P_IPV6) return (ip[0] >> 1) & 7;
    return 0;
  }

  void enqueue(ns3::Ptr<ns3::Packet> packet, ns3::Mac48Address to, uint16_t type) {
    radio->Send(packet, to, type);
  }

  bool deliver(ns3::Ptr<ns3::NetDevice>, ns3::Ptr<const ns3::Packet> packet, uint16_t type,
               const ns3::Address& from) {
    if (isSilent) return true;
    uint8_t frame[MAX_FRAME_BYTES];
    destination.CopyTo(frame);
    ns3::Mac48Address::ConvertFrom(from).CopyTo(frame + ETH_ALEN);
    frame[12] = type >> 8;
    frame[13] = type & 0xff;
    const size_t bytes = ETH_HLEN + packet->CopyData(frame + ETH_HLEN, sizeof frame - ETH_HLEN);
    if (write(tap, frame, bytes) < 0) refusedByHost++;
    return true;
  }

  // A real driver reads the signal of beacons too. ns-3 sends none in ad hoc mode, so the frames
  // that are meant for other nodes take their place.
  void decoded(ns3::Ptr<const ns3::Packet> packet, uint16_t, ns3::WifiTxVector, ns3::MpduInfo,
               ns3::SignalNoiseDbm level, uint16_t) {
    ns3::WifiMacHeader header;
    packet->PeekHeader(header);
    if (!header.IsData()) return;
    destination = header.GetAddr1();
    stations.heard(header.GetAddr2(), level.signal);
  }

  // Airtime includes the MAC's own retries and acknowledgements, but not the gaps between frames.
  void radiated(ns3::Ptr<const ns3::Packet> packet, uint16_t, ns3::WifiTxVector mode, ns3::MpduInfo,
                uint16_t) {
    airtime += ns3::WifiPhy::CalculateTxDuration(packet->GetSize(), mode, ns3::WIFI_PHY_BAND_5GHZ);
    ns3::WifiMacHeader header;
    packet->PeekHeader(header);
    const ns3::Mac48Address to = header.GetAddr1();
    if (!header.IsData() || to.IsGroup()) return;
    if (!header.IsRetry()) return stations.sent(to, mode.GetMode().GetDataRate(mode));
    retries++;
    stations.retried(to);
  }

  void gaveUp(ns3::Mac48Address to) {
    failures++;
    stations.gaveUp(to);
  }
};
