using System.Net;
using OrleansOverlay.Grains;

namespace OrleansOverlay.Cluster.Tests;

public sealed class DownSilosTests
{
    private static readonly DateTime Zero = new(2030, 1, 1, 0, 0, 0, DateTimeKind.Utc);
    private static readonly SiloAddress Voter = SiloAddress.New(IPAddress.Loopback, 1, 1);

    [Fact]
    public void A_killed_silo_is_down_for_a_day()
    {
        MembershipEntry[] rows = [Killed("a", from: 0, to: 100), Running("b", from: 99)];

        Assert.Equal(["a"], Down(rows, at: 86_000));
        Assert.Empty(Down(rows, at: 87_000));
    }

    [Fact]
    public void A_silo_that_came_back_and_was_then_stopped_is_not_down() =>
        Assert.Empty(Down([Killed("a", from: 0, to: 100), Stopped("a", from: 101, to: 300)]));

    [Fact]
    public void Each_new_name_replaces_one_silo_and_a_restart_replaces_no_other() => Assert.Equal(["b"], Down(
    [
        Killed("a", from: 0, to: 100), Killed("b", from: 0, to: 110), Running("new", from: 200),
        Stopped("c", from: 0, to: 300), Running("c", from: 310),
    ]));

    [Fact]
    public void A_silo_that_declares_a_death_while_it_joins_is_the_replacement() =>
        Assert.Empty(Down([Killed("a", from: 0, to: 100, declared: 510), Running("new", from: 500)]));

    private static string[] Down(MembershipEntry[] rows, int at = 1000) =>
        DownSilos.Among(rows, heartbeat: TimeSpan.FromSeconds(3), Zero.AddSeconds(at));

    private static MembershipEntry Running(string name, int from) => new()
    {
        SiloName = name,
        SiloAddress = SiloAddress.New(IPAddress.Loopback, name[0], from + 1),
        Status = SiloStatus.Active,
        StartTime = Zero.AddSeconds(from),
    };

    private static MembershipEntry Killed(string name, int from, int to, int? declared = null)
    {
        var row = Running(name, from);
        (row.Status, row.IAmAliveTime) = (SiloStatus.Dead, Zero.AddSeconds(to));
        row.AddSuspector(Voter, Zero.AddSeconds(declared ?? to + 2));
        return row;
    }

    private static MembershipEntry Stopped(string name, int from, int to)
    {
        var row = Killed(name, from, to);
        row.AddSuspector(row.SiloAddress, row.IAmAliveTime);
        return row;
    }
}
