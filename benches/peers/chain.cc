// ns-3 on the benchmark's chain: 1,500-byte packets down ten nodes of SimpleNetDevices. Prints hops a second.
#include <chrono>
#include <iostream>
#include <ns3/core-module.h>
#include <ns3/network-module.h>

using namespace ns3;

static const int NODES = 10, SENT = 50000, PROTOCOL = 0x88b5;
static uint64_t hops = 0;

static bool Forward(Ptr<NetDevice> next, Ptr<NetDevice>, Ptr<const Packet> packet, uint16_t, const Address &) {
    hops++;
    return !next || next->Send(packet->Copy(), next->GetBroadcast(), PROTOCOL);
}

static void Make(Ptr<NetDevice> first, int left) {
    static const uint8_t payload[1500] = {1};
    first->Send(Create<Packet>(payload, sizeof payload), first->GetBroadcast(), PROTOCOL);
    if (left > 1) Simulator::Schedule(MilliSeconds(10), &Make, first, left - 1);
}

int main() {
    NodeContainer nodes(NODES);
    SimpleNetDeviceHelper helper;
    helper.SetDeviceAttribute("DataRate", StringValue("12Mbps"));
    Ptr<NetDevice> next;
    for (int node = NODES - 1; node > 0; node--) {
        NetDeviceContainer link = helper.Install(NodeContainer(nodes.Get(node - 1), nodes.Get(node)));
        link.Get(1)->SetReceiveCallback(MakeBoundCallback(&Forward, next));
        next = link.Get(0);
    }
    Simulator::ScheduleNow(&Make, next, SENT);
    auto started = std::chrono::steady_clock::now();
    Simulator::Run();
    std::chrono::duration<double> took = std::chrono::steady_clock::now() - started;
    std::cout << std::fixed << hops / took.count() << "\n";
    Simulator::Destroy();
    return hops != uint64_t{SENT} * (NODES - 1);
}
