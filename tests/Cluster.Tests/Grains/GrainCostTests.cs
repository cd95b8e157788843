using System.Collections.Concurrent;
using Microsoft.Extensions.DependencyInjection;
using Orleans.Runtime.GrainDirectory;
using OrleansOverlay.Grains;

namespace OrleansOverlay.Cluster.Tests;

/// <summary>Gates on what a silo keeps and asks for each of its many grains and watchers.</summary>
public sealed class GrainCostTests
{
    [Fact]
    public async Task No_address_is_kept_for_a_node_or_a_vertex()
    {
        await using var silo = await SiloHere.Start(builder => builder.AddOverlay());

        await Filled(silo);

        var kept = silo.Services.GetRequiredService<IGrainDirectoryCache>().KeyValues
            .Select(entry => $"{entry.ActivationAddress.GrainId.Type}").ToList();
        Assert.Contains("overlay.host", kept);
        Assert.DoesNotContain(kept, type => type is NodeGrain.TypeName or VertexGrain.TypeName);
    }

    [Fact]
    public async Task In_an_untraced_join_each_message_is_in_a_call_to_the_grain_of_its_node_or_coordinator()
    {
        ConcurrentQueue<(string Grain, Envelope Mail)> handled = [];
        await using var silo = await SiloHere.Start(builder => builder.AddOverlay().AddIncomingGrainCallFilter(call =>
        {
            if (call.MethodName == nameof(INodeGrain.Handle) && call.Request.GetArgument(0) is List<Envelope> mail)
            {
                mail.ForEach(envelope => handled.Enqueue(($"{call.TargetId}", envelope)));
            }

            return call.Invoke();
        }));
        var overlay = await Filled(silo);
        handled.Clear();

        var join = (await overlay.Apply([Change.Join("late")], Token)).LastStep!;

        Assert.Equal(join.Messages, handled.Count);
        Assert.Contains(handled, call => call.Mail.To.IsCoordinator);
        Assert.InRange(handled.DistinctBy(call => call.Grain).Count(), 4, 102);
        Assert.All(handled, call => Assert.Equal(
            $"{(call.Mail.To.IsCoordinator ? CoordinatorGrain.TypeName : NodeGrain.TypeName)}/"
                + Mapping.Key(overlay.Info.Id, Mapping.NameOf(call.Mail.To)),
            call.Grain));
    }

    [Fact]
    public async Task A_dropped_overlay_leaves_no_records()
    {
        await using var silo = await SiloHere.Start(builder => builder.AddOverlay());
        var overlay = await Filled(silo);
        var records = await silo.Services.GetRequiredService<LocalStore>().OpenRecords(copies: 1);
        Assert.NotEqual(0, (await records.Status(Token)).Keys);

        await silo.Services.GetRequiredService<OverlayClient>().Drop(overlay.Name, Token);

        await Until("the records are gone", async () => (await records.Status(Token)).Keys == 0);
    }

    [Fact, Trait("Size", "Sweep")]
    public async Task A_dropped_overlay_s_records_go_even_if_its_sequencer_s_silo_does_not_get_to_them()
    {
        await using var silo = await SiloHere.Start(builder => builder.AddOverlay().AddIncomingGrainCallFilter(call =>
            call.MethodName == nameof(IHostGrain.Close) ? throw new TimeoutException() : call.Invoke()));
        var overlay = await Filled(silo);
        var records = await silo.Services.GetRequiredService<LocalStore>().OpenRecords(copies: 1);

        await silo.Services.GetRequiredService<OverlayClient>().Drop(overlay.Name, Token);

        await Until("the records are gone", async () => (await records.Status(Token)).Keys == 0);
    }

    [Fact]
    public async Task A_watch_asks_only_who_its_new_neighbours_are()
    {
        ConcurrentQueue<NodeId> asked = [];
        await using var silo = await SiloHere.Start(builder => builder.AddOverlay().AddIncomingGrainCallFilter(call =>
        {
            if (call.MethodName == nameof(IHostGrain.Identities))
            {
                Array.ForEach((NodeId[])call.Request.GetArgument(0)!, asked.Enqueue);
            }

            return call.Invoke();
        }));
        var overlay = await Filled(silo);
        await using var updates = overlay.Peers.Watch("n1", Token).GetAsyncEnumerator(Token);
        await updates.MoveNextAsync();
        var first = updates.Current;

        await overlay.Apply([Change.Leave(first.Neighbors[0].Id)], Token);
        await updates.MoveNextAsync();

        Assert.Contains(first.Neighbors[0], updates.Current.Removed);
        Assert.Equal(first.Neighbors.Count + updates.Current.Added.Count, asked.Count);
    }

    [Fact]
    public async Task Watches_that_wait_are_looked_after_together_and_still_get_their_news()
    {
        await using var silo = await SiloHere.Start(builder => builder.AddOverlay());
        var overlay = await Filled(silo);
        var watches = Enumerable.Range(1, 50).Select(number => overlay.Peers.Watch($"n{number}", Token).GetAsyncEnumerator(Token)).ToList();
        await Task.WhenAll(watches.Select(watch => watch.MoveNextAsync().AsTask()));
        var neighbor = watches[0].Current.Neighbors[0];

        var news = watches.ConvertAll(watch => watch.MoveNextAsync().AsTask());
        await Until("one lookout has all the watches", () => Task.FromResult(overlay.Link.Lookout.Calls >= watches.Count));
        await overlay.Apply([Change.Leave(neighbor.Id)], Token);

        Assert.True(await news[0]);
        Assert.Contains(neighbor, watches[0].Current.Removed);
    }

    [Fact]
    public void A_state_s_key_is_made_without_a_string_for_the_grain_s_id()
    {
        var id = $"zoë/{new string('x', 400)}";
        var grain = GrainId.Create("cart", id);
        Assert.Equal($"shop:items/cart/{id}", StateKeys.Of("shop", "items", grain));

        var before = GC.GetAllocatedBytesForCurrentThread();
        var key = StateKeys.Of("shop", "items", grain);

        Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 2 * key.Length, 3 * key.Length);
    }

    private static async Task<Overlay> Filled(SiloHere silo)
    {
        var overlay = await silo.Services.GetRequiredService<OverlayClient>().Create("costs", Blueprint.Parse("dex"), cancellation: Token);
        await overlay.Apply([.. Enumerable.Range(1, 100).Select(number => Change.Join($"n{number}"))], Token);
        await overlay.Settle(Limit, Token);
        return overlay;
    }
}
