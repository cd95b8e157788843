using System.Threading.Channels;
using OrleansOverlay.Protocols.Store;

namespace OrleansOverlay.Benchmarks;

/// <summary>
/// All callers on one connection: what is waiting goes as one pipeline, with one WAIT. Callers resume on the pipeline's own thread,
/// so each is back in the queue before the next pipeline leaves, and every pipeline is full.
/// </summary>
internal sealed class RedisPipeline : ILoadTarget, IDisposable
{
    private readonly Channel<Command> waiting = Channel.CreateUnbounded<Command>(new() { SingleReader = true });

    public RedisPipeline(RedisLine line) => _ = Pump(line);

    public async ValueTask<Versioned?> Get(string key) => await Enqueue(new(key, null)) is { } value ? new Versioned(value, 0) : null;

    public async ValueTask<WriteResult> Put(string key, byte[] value)
    {
        await Enqueue(new(key, value));
        return new WriteResult(Verdict.Done, 0);
    }

    public void Dispose() => waiting.Writer.TryComplete();

    private Task<byte[]?> Enqueue(Command command) =>
        waiting.Writer.TryWrite(command) ? command.Task : throw new IOException("the pipeline is closed");

    private async Task Pump(RedisLine line)
    {
        List<Command> batch = [];
        while (await waiting.Reader.WaitToReadAsync())
        {
            for (batch.Clear(); waiting.Reader.TryRead(out var command); batch.Add(command))
            {
                line.Add(command.Key, command.Value);
            }

            try
            {
                var writes = batch.Exists(command => command.Value is not null);
                await line.Send(wait: writes);
                var replies = new byte[]?[batch.Count + (writes ? 1 : 0)];
                for (var i = 0; i < replies.Length; i++)
                {
                    replies[i] = await line.Reply();
                }

                for (var i = 0; i < batch.Count; i++)
                {
                    batch[i].SetResult(replies[i]);
                }
            }
            catch (Exception error)
            {
                batch.ForEach(command => command.TrySetException(error));
            }
        }
    }

    private sealed class Command(string key, byte[]? value) : TaskCompletionSource<byte[]?>
    {
        public string Key => key;

        public byte[]? Value => value;
    }
}
