using System.Runtime.CompilerServices;

namespace OrleansOverlay.Protocols.Cells;

/// <summary>
/// A piece of a repair that waits for messages, so that a rule reads top to bottom as it does in its paper.
/// Unlike a task it has no scheduler: it goes on inside the delivery of the message that it waited for.
/// </summary>
[AsyncMethodBuilder(typeof(CoroutineBuilder))]
internal class Coroutine : INotifyCompletion
{
    private Action? waiting;

    public bool IsCompleted { get; private set; }

    public Coroutine GetAwaiter() => this;

    public void GetResult()
    {
        if (!IsCompleted)
        {
            throw new InvalidOperationException("the coroutine still waits for a message");
        }
    }

    public void OnCompleted(Action continuation) => waiting += continuation;

    public void Complete()
    {
        IsCompleted = true;
        waiting?.Invoke();
    }

    /// <summary>Runs coroutines side by side.</summary>
    public static async Coroutine<T[]> All<T>(IEnumerable<Coroutine<T>> coroutines)
    {
        var started = coroutines.ToArray();
        var results = new T[started.Length];
        for (var i = 0; i < started.Length; i++)
        {
            results[i] = await started[i];
        }

        return results;
    }
}

[AsyncMethodBuilder(typeof(CoroutineBuilder<>))]
internal sealed class Coroutine<T> : Coroutine
{
    private T? result;

    public new Coroutine<T> GetAwaiter() => this;

    public new T GetResult()
    {
        base.GetResult();
        return result!;
    }

    public void Complete(T value)
    {
        result = value;
        Complete();
    }
}
