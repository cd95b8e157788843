using System.Collections.Immutable;
using System.Net;
using Microsoft.Extensions.Logging.Abstractions;
using Orleans.Metadata;
using OrleansOverlay.Grains;

namespace OrleansOverlay.Cluster.Tests;

public sealed class MembershipViewTests
{
    private static readonly Dictionary<string, string> Plain = [];
    private static readonly Dictionary<string, string> Referencing = new() { ["directory-policy"] = "overlay-pinned" };
    private static readonly Dictionary<string, string> Hosting =
        new(Referencing) { ["overlay-hosts"] = "true", ["overlay-protocol"] = $"{ProtocolVersion.Current}" };

    private readonly FakeCluster cluster = new();
    private readonly MembershipView view;

    public MembershipViewTests() => view = new MembershipView(cluster, cluster, NullLogger<MembershipView>.Instance);

    [Fact]
    public async Task Silos_without_the_overlay_come_and_go_unnoticed()
    {
        cluster.Join("host", Hosting);
        var before = view.Current;
        var others = new[] { cluster.Join("plain", Plain), cluster.Join("referencing", Referencing) };
        await view.CheckCompatible(Token);
        Array.ForEach(others, cluster.Kill);

        Assert.Same(before, view.Current);
        Assert.Equal("host", Assert.Single(before.Silos).Name);
    }

    [Fact]
    public async Task A_version_of_the_membership_is_not_taken_up_while_a_role_is_unknown()
    {
        cluster.Join("first", Hosting);
        var before = view.Current;
        var second = cluster.Join("second", properties: null);
        var caughtUp = view.CatchUp(cluster.CurrentSnapshot.Version.Value);
        Assert.Equal((before, false), (view.Current, caughtUp.IsCompleted));

        cluster.Publish(second, Hosting);
        await caughtUp;
        Assert.Equal(2, view.Current.Silos.Length);
    }

    [Theory]
    [InlineData("2")]
    [InlineData("98 to 99")]
    public async Task A_silo_of_another_protocol_is_refused_with_both_versions_named(string stated)
    {
        cluster.Join("other", new(Hosting) { ["overlay-protocol"] = stated });

        var refusal = await Assert.ThrowsAsync<OverlayException>(() => view.CheckCompatible(Token));
        Assert.Matches($"^other speaks version {stated} .* this silo version {ProtocolVersion.Current};", refusal.Message);
        Assert.Empty(view.Current.Silos);
    }

    [Fact]
    public void Only_a_silo_that_hosts_nodes_runs_an_overlays_steps()
    {
        cluster.Join("storing", Hosting);
        Assert.False(view.Current.IsSequencer(Assert.Single(view.Current.Hosts), "any"));

        cluster.Join("whole", new(Hosting) { ["overlay-nodes"] = "true" });

        Assert.Equal(2, view.Current.Hosts.Length);
        Assert.All(Enumerable.Range(0, 20), number => Assert.Equal("whole", view.Current.SequencerOf($"{number}").Name));
    }

    [Fact]
    public void Nothing_is_copied_from_a_previous_provider_until_the_last_old_silo_has_gone()
    {
        cluster.Join("new", Hosting);
        var old = cluster.Join("old", Plain);

        Assert.StartsWith("old may still write", Assert.Throws<OverlayException>(view.CheckNoOldSilo).Message);
        cluster.Kill(old);
        view.CheckNoOldSilo();
    }

    [Fact]
    public void The_next_release_is_a_host()
    {
        var newest = ProtocolVersion.Current.Newest;
        cluster.Join("next", new(Hosting) { ["overlay-protocol"] = $"{new ProtocolVersion(newest, newest + 1)}" });

        Assert.Single(view.Current.Silos);
    }

    private sealed class FakeCluster : IClusterMembershipService, IClusterManifestProvider
    {
        public ClusterMembershipSnapshot CurrentSnapshot { get; private set; } = new([], new MembershipVersion(0));

        public ClusterManifest Current { get; private set; } = new(MajorMinorVersion.Zero, []);

        public IAsyncEnumerable<ClusterMembershipSnapshot> MembershipUpdates => throw new NotSupportedException();

        public IAsyncEnumerable<ClusterManifest> Updates => throw new NotSupportedException();

        public GrainManifest LocalGrainManifest => throw new NotSupportedException();

        public SiloAddress Join(string name, Dictionary<string, string>? properties)
        {
            var silo = SiloAddress.New(IPAddress.Loopback, 1 + CurrentSnapshot.Members.Count, 1);
            Set(new ClusterMember(silo, SiloStatus.Active, name));
            if (properties is not null)
            {
                Publish(silo, properties);
            }

            return silo;
        }

        public void Publish(SiloAddress silo, Dictionary<string, string> properties)
        {
            var grain = new GrainProperties(properties.ToImmutableDictionary(StringComparer.Ordinal));
            var grains = ImmutableDictionary<GrainType, GrainProperties>.Empty.Add(GrainType.Create("grain"), grain);
            Current = new ClusterManifest(Current.Version, Current.Silos.Add(silo, new GrainManifest(grains, [])));
        }

        public void Kill(SiloAddress silo) => Set(new ClusterMember(silo, SiloStatus.Dead, CurrentSnapshot.Members[silo].Name));

        public ValueTask Refresh(MembershipVersion minimumVersion, CancellationToken cancellationToken) => default;

        public Task<bool> TryKill(SiloAddress siloAddress) => throw new NotSupportedException();

        private void Set(ClusterMember member) => CurrentSnapshot = new(
            CurrentSnapshot.Members.SetItem(member.SiloAddress, member), new MembershipVersion(CurrentSnapshot.Version.Value + 1));
    }
}
