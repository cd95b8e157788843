using Microsoft.Extensions.DependencyInjection;
using OrleansOverlay.Silo;

namespace OrleansOverlay.Cluster.Tests;

public sealed class JoinTurnTests : IDisposable
{
    private readonly string file = Path.GetTempFileName();

    [Fact]
    public async Task A_silo_holds_the_turn_while_it_writes_its_row_and_then_gives_it_up()
    {
        List<bool> wasHeld = [];

        await using var silo = await SiloHere.Start(builder => builder.Services
            .AddSingleton<ILifecycleParticipant<ISiloLifecycle>>(_ => new JoinTurn(file))
            .AddSingleton<ILifecycleParticipant<ISiloLifecycle>>(new AtEachWrite(() => wasHeld.Add(IsHeld()))));

        Assert.Equal([true, true, false], [.. wasHeld, IsHeld()]);
    }

    [Fact]
    public async Task A_silo_waits_for_the_holder_but_not_for_ever()
    {
        using JoinTurn frozen = new(file), next = new(file);
        await frozen.Take(Token);

        var wait = next.Take(Token);

        Assert.False(wait.IsCompleted);
        await wait.WaitAsync(Limit, Token);
    }

    public void Dispose() => File.Delete(file);

    private bool IsHeld() => Record.Exception(() => File.OpenRead(file).Dispose()) is IOException;

    private sealed class AtEachWrite(Action look) : ILifecycleParticipant<ISiloLifecycle>
    {
        public void Participate(ISiloLifecycle observer)
        {
            foreach (var stage in (int[])[ServiceLifecycleStage.AfterRuntimeGrainServices, ServiceLifecycleStage.BecomeActive])
            {
                observer.Subscribe(nameof(AtEachWrite), stage, cancellation => Task.Run(look, cancellation));
            }
        }
    }
}
