using Orleans.Concurrency;
using Orleans.Transactions.Abstractions;

namespace Bank;

[Alias("account")]
public interface IAccountGrain : IGrainWithIntegerKey
{
    /// <summary>A negative amount withdraws. An overdraft throws, which undoes the whole transaction.</summary>
    [Alias("add"), Transaction(TransactionOption.CreateOrJoin)]
    Task Add(int amount);

    [Alias("read"), Transaction(TransactionOption.CreateOrJoin)]
    Task<int> Read();
}

[GenerateSerializer, Alias("balance")]
public sealed class Balance
{
    [Id(0)]
    public int Amount { get; set; }
}

[Reentrant]
public sealed class AccountGrain([TransactionalState("balance")] ITransactionalState<Balance> balance)
    : Grain, IAccountGrain
{
    public Task Add(int amount) => balance.PerformUpdate(state =>
    {
        if (state.Amount + amount < 0)
        {
            throw new InvalidOperationException($"the account has only {state.Amount}");
        }

        state.Amount += amount;
    });

    public Task<int> Read() => balance.PerformRead(state => state.Amount);
}
