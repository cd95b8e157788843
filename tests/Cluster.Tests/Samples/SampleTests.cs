using System.Collections.Concurrent;
using System.Diagnostics;

namespace OrleansOverlay.Cluster.Tests;

public sealed class DurableGrainsSampleTests
{
    [Fact, Trait("Size", "Sweep")]
    public async Task No_state_of_1200_grains_is_lost_when_one_of_four_silos_is_killed()
    {
        var ran = (await Programs.Run(Programs.Sample("DurableGrains", "durable-grains"))).Ok();

        TestContext.Current.TestOutputHelper!.WriteLine(ran.Text);
        Assert.Contains("overlay storage lost 0", ran.Text.Split(Environment.NewLine));
    }
}

[Collection(SharedCluster.Name)]
public sealed class GossipSampleTests(SharedCluster shared)
{
    [Fact, Trait("Size", "Sweep")]
    public async Task Gossip_still_converges_after_a_third_of_the_processes_are_killed()
    {
        var gateways = (await shared.Cluster.Silos()).Select(silo => silo.Gateway!).ToList();
        var peers = Enumerable.Range(0, 6).Select(number => new Gossiper($"p{number}", gateways)).ToList();
        try
        {
            await peers[0].Say("before");
            await Until("every peer has heard the first rumour", () => peers.All(peer => peer.Lines.Contains("heard: before")));

            var (killed, living) = (peers[..2], peers[2..]);
            killed.ForEach(peer => peer.Process.Kill());
            await Until("their leases have lapsed and nobody has them as a neighbour", () =>
                living.All(peer => peer.Neighbors is [_, ..] now && !now.Intersect(killed.Select(dead => dead.Id)).Any()));
            await living[0].Say("after");

            await Until("every living peer has heard the second", () => living.All(peer => peer.Lines.Contains("heard: after")));
        }
        finally
        {
            peers.ForEach(peer => peer.Process.Kill());
            peers.ForEach(peer => peer.Process.Dispose());
        }
    }

    private sealed class Gossiper
    {
        public Gossiper(string id, IEnumerable<string> gateways)
        {
            var start = Programs.Sample("Gossip", "gossip", [id, .. gateways]);
            start.RedirectStandardInput = start.RedirectStandardOutput = true;
            (Id, Process) = (id, Process.Start(start)!);
            Process.OutputDataReceived += (_, line) => Lines.Enqueue(line.Data ?? "");
            Process.BeginOutputReadLine();
        }

        public string Id { get; }

        public Process Process { get; }

        public ConcurrentQueue<string> Lines { get; } = [];

        public string[]? Neighbors =>
            Lines.LastOrDefault(line => line.StartsWith("neighbours:", StringComparison.Ordinal))
                ?.Split(' ', StringSplitOptions.RemoveEmptyEntries)[1..];

        public Task Say(string rumour) => Process.StandardInput.WriteLineAsync(rumour);
    }
}
