using CsCheck;
using OrleansOverlay.Lab.Faults;
using OrleansOverlay.Protocols.Store;

namespace OrleansOverlay.Lab.Tests.Faults;

public sealed class LinearizabilityTests
{
    [Fact]
    public void A_stale_read_is_rejected_and_named()
    {
        var fault = Assert.Single(Linearizability.Check([Put("a", 1, 0, 1), Put("b", 2, 2, 3), Get("a", 1, 4, 5)]));

        Assert.Equal(
            "key 'k': no order explains Get 'a' (Done, version 1, from 4 to 5); after 2 operations the key is 'b' at version 2", fault);
    }

    [Fact]
    public void A_lost_write_is_rejected() => Assert.Single(Linearizability.Check([Put("a", 1, 0, 1), Get(null, 0, 2, 3)]));

    [Fact]
    public void A_deleted_key_that_comes_back_is_rejected() =>
        Assert.Single(Linearizability.Check([Put("a", 1, 0, 1), Delete(2, 3), Get("a", 1, 4, 5)]));

    [Fact]
    public void A_version_that_repeats_after_a_delete_is_rejected() =>
        Assert.Single(Linearizability.Check([Put("a", 1, 0, 1), Delete(2, 3), Put("b", 1, 4, 5)]));

    [Fact]
    public void Two_winners_of_one_compare_and_set_are_rejected() =>
        Assert.Single(
            Linearizability.Check([Put("a", 1, 0, 1), Put("b", 2, 2, 5) with { IfVersion = 1 }, Put("c", 3, 3, 4) with { IfVersion = 1 }]));

    [Fact]
    public void Reads_during_a_write_may_see_either_value_but_not_go_back()
    {
        Observation[] writes = [Put("a", 1, 0, 1), Put("b", 2, 2, 9)];

        Assert.Empty(Linearizability.Check([.. writes, Get("a", 1, 3, 4), Get("b", 2, 5, 6)]));
        Assert.Single(Linearizability.Check([.. writes, Get("b", 2, 3, 4), Get("a", 1, 5, 6)]));
    }

    [Fact]
    public void A_write_in_doubt_may_take_effect_late_or_never_but_not_early_or_twice()
    {
        var doubt = InDoubt(Put("d", 0, 10, 0));

        Assert.Empty(Linearizability.Check([doubt, Get(null, 0, 11, 12)]));
        Assert.Empty(Linearizability.Check([doubt, Put("a", 1, 11, 12), Get("d", 2, 13, 14)]));
        Assert.Single(Linearizability.Check([doubt, Get("d", 1, 8, 9)]));
        Assert.Single(Linearizability.Check([doubt, Get("d", 1, 11, 12), Put("a", 2, 13, 14), Get("d", 3, 15, 16)]));
    }

    [Fact]
    public void The_search_agrees_with_trying_every_order()
    {
        var (accepted, rejected) = (0, 0);
        Gen.Int.Sample(
            seed =>
            {
                var history = RandomHistory(new Random(seed));
                var possible = AnyOrder(history, default);
                _ = possible ? accepted++ : rejected++;
                Assert.True(possible == (Linearizability.Check(history).Count == 0), string.Join('\n', history));
            },
            iter: 5000,
            threads: 1);

        Assert.True(accepted > 500 && rejected > 500, $"{accepted} accepted and {rejected} rejected");
    }

    [Fact]
    public void A_long_history_with_many_callers_and_many_doubts_is_checked_either_way()
    {
        List<Observation> history = [.. Enumerable.Range(1, 20_000).SelectMany(i => (Observation[])
            [Put($"v{i}", i, (10 * i) - 150, (10 * i) + 150), Get($"v{i}", i, (10 * i) - 150, (10 * i) + 150)])];
        history.AddRange(Enumerable.Range(0, 100).Select(i => InDoubt(i % 2 == 0 ? Put($"d{i}", 0, i, 0) : Delete(i, 0))));

        Assert.Empty(Linearizability.Check(history));
        Assert.StartsWith(
            "key 'k': no order", Assert.Single(Linearizability.Check([.. history, Get("v500", 500, 6000, 6001)])),
            StringComparison.Ordinal);
    }

    [Fact]
    public async Task A_history_leaves_out_a_refused_write_and_keeps_one_whose_outcome_is_unknown()
    {
        var history = new History();

        await Assert.ThrowsAsync<OverlayException>(
            () => history.Put("k", [1], null, () => throw new OverlayException(Refusal.Overloaded, "")));
        await Assert.ThrowsAsync<OverlayException>(
            () => history.Put("k", [2], null, () => throw new OverlayException(Refusal.OutcomeUnknown, "")));
        await Assert.ThrowsAsync<TimeoutException>(() => history.Delete("k", null, () => throw new TimeoutException()));

        Assert.Equal([Verdict.InDoubt, Verdict.InDoubt], history.Observations.Select(seen => seen.Verdict));
    }

    private static Observation Put(string value, long version, long from, long to) =>
        new("k", OperationKind.Put, value, null, Verdict.Done, version, from, to);

    private static Observation Delete(long from, long to) => new("k", OperationKind.Delete, null, null, Verdict.Done, 0, from, to);

    private static Observation Get(string? value, long version, long from, long to) =>
        new("k", OperationKind.Get, value, null, value is null ? Verdict.Absent : Verdict.Done, version, from, to);

    private static Observation InDoubt(Observation write) =>
        write with { Verdict = Verdict.InDoubt, Version = 0, Returned = long.MaxValue };

    /// <summary>A true run of one key, with some writes put in doubt, and then one operation moved to another time or left out.</summary>
    private static List<Observation> RandomHistory(Random random)
    {
        var (history, value, version) = (new List<Observation>(), default(string), 0L);
        for (var i = 1; i <= 7; i++)
        {
            var (from, to) = ((10 * i) - random.Next(15), (10 * i) + random.Next(15));
            long? ifVersion = random.Next(2) == 0 ? null : random.Next(3) > 0 ? version : random.Next(i);
            var seen =
                random.Next(5) switch { < 2 => Get(value, version, from, to), 2 => Delete(from, to), _ => Put($"v{i}", i, from, to) };
            if (seen.Kind != OperationKind.Get)
            {
                var verdict = ifVersion is not null && ifVersion != version ? Verdict.Mismatch
                    : (seen.Value ?? value) is null ? Verdict.Absent
                    : Verdict.Done;
                (value, version) = verdict == Verdict.Done ? (seen.Value, seen.Version) : (value, version);
                seen = seen with { IfVersion = ifVersion, Verdict = verdict, Version = version };
            }

            history.Add(seen.Kind != OperationKind.Get && random.Next(2) == 0 ? InDoubt(seen) : seen);
        }

        var (victim, moment) = (random.Next(history.Count), random.Next(80));
        history[victim] =
            history[victim] with { Invoked = moment, Returned = history[victim].Verdict == Verdict.InDoubt ? long.MaxValue : moment };
        history.RemoveRange(random.Next(history.Count), random.Next(2));
        return history;
    }

    private static bool AnyOrder(List<Observation> left, Register state) =>
        left.All(seen => seen.Verdict == Verdict.InDoubt)
        || left.Any(seen => !left.Any(other => other.Returned < seen.Invoked) && state.After(seen) is { } after
            && AnyOrder([.. left.Where(other => !ReferenceEquals(other, seen))], after));
}
